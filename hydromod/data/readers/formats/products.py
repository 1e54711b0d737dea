"""Keeps apart the products of a format that names them, such as two auctions or two directions."""

import re
from collections.abc import Iterable

import numpy as np

from hydromod.data.readers.table import Table
from hydromod.data.track import Mask
from hydromod.errors import InputError

SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
CONTRACT = "contract_MarketAgreement.type"
_GENERATION = "inBiddingZone_Domain.mRID"
_MEANINGS = {
    (SEQUENCE, "1"): "Sequence 1 is the coupled auction",
    (CONTRACT, "A01"): "Contract type A01 is the day-ahead market",
}
Product = dict[str, str]


def products_in(table: Table, valued: Mask) -> list[Product]:
    """The keys of each period that has values."""
    if not table.product_keys:
        return []
    _, firsts = np.unique(table.lines[valued], return_index=True)
    rows = np.flatnonzero(valued)[firsts]
    columns = [table.columns[table.headers.index(key)].take(rows).to_pylist() for key in table.product_keys]
    return [dict(zip(table.product_keys, cells, strict=True)) for cells in dict.fromkeys(zip(*columns, strict=True))]


def check_one_product(products: list[Product], where: dict[str, str] | None, name: str) -> list[str]:
    """Refuses several products, also where their times do not overlap. Gives any warnings."""
    keys = dict.fromkeys([CONTRACT, SEQUENCE, _GENERATION, *(key for product in products for key in product)])
    choice: Product = {}
    differences = []
    for key in keys:
        values = _distinct(product.get(key, "") for product in products)
        if len(values) > 1:
            choice[key] = values[0]
            differences.append(f"{key} is {' or '.join(value or 'absent' for value in values[:8])}")
            products = [product for product in products if _undated(product.get(key, "")) == _undated(values[0])]
    if choice:
        meanings = "".join(f". {_MEANINGS[pair]}" for pair in choice.items() if pair in _MEANINGS)
        if _GENERATION in choice:
            meanings += ". Generation has an inBiddingZone, and consumption an outBiddingZone"
        raise InputError(
            f"{name} holds several series: {', and '.join(differences)}{meanings}. "
            f"Choose one, as in `where: {(where or {}) | choice!r}`"
        )
    sequence = products[0].get(SEQUENCE, "1") if products else "1"
    if sequence != "1" and products[0].get(CONTRACT) == "A01" and sequence not in (where or {}).values():
        return [f"holds only auction sequence {sequence}. The coupled day-ahead auction is sequence 1"]
    return []


def _undated(value: str) -> str:
    """A daily auction has its date in its name."""
    return re.sub(r"(?<=[-_])(?:20)?\d\d-?[01]\d-?[0-3]\d(?=[-_]|$)", "", value)


def _distinct(values: Iterable[str]) -> list[str]:
    """The lowest code first, which is the day-ahead market and its coupled auction."""
    distinct = {_undated(value): value for value in values}.values()
    return sorted(distinct, key=lambda value: (not value, len(value), value))
