"""Keeps apart the series that share a table, such as two auctions, areas or directions."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hydromod.data.intervals import Intervals
from hydromod.data.readers.numbers import is_number
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.stamps.zone_names import zone_in
from hydromod.data.readers.table import Table, squeezed, words_of
from hydromod.errors import InputError

SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
CONTRACT = "contract_MarketAgreement.type"
_GENERATION = "inBiddingZone_Domain.mRID"
_MEANINGS = {
    "(?i)sequence": "Sequence 1 is the coupled auction",
    CONTRACT: "Contract type A01 is the day-ahead market",
    _GENERATION: "Generation has an inBiddingZone, and consumption an outBiddingZone",
}
_NAMES_A_PRODUCT = (
    r".*sequence.*|(?:au[ck]tion|(?:price|bidding|market)?(?:area|zone)|region|market|map|geo|node|flowdirection"
    r"|settlement(?:point|location))(?:code|name|type|id)?"
)
_NAMES_A_PLACE_OR_QUANTITY = r"sta[tz]ion|estac|site|gauge|name|code|\bid\b|countr|plant|param|variab|sensor|nivel"
_PART_OF_THE_TIME = (
    r"\b(?:blo[ck]+|slot|hours?|hora|stunde|period|interval|quarter|shift|tariff|(?:off)?peak|night|[hn]t|[hq])\b"
)
Product = tuple[tuple[str, str], ...]  # headers, each with a cell


def products_in(table: Table, found: Intervals) -> Counter[Product]:
    """For each product, how many times have a value."""
    keys = table.product_keys or [key for column, key in enumerate(table.headers) if _names_a_product(table, column)]
    if not keys or not len(found.starts):
        return Counter()
    valued = found.take(~np.isnan(found.values))
    cells = [table.cells(table.headers.index(key)).take(valued.rows).to_pandas() for key in keys]
    counts = pd.DataFrame(dict(enumerate([*cells, valued.starts]))).drop_duplicates().value_counts([*range(len(keys))])
    # A label in a merged cell stands in its first row only.
    products = {tuple(zip(keys, labels, strict=True)): count for labels, count in counts.items()}
    return Counter() if not table.product_keys and any("" in labels for labels in counts.index) else Counter(products)


def _names_a_product(table: Table, column: int) -> bool:
    header = squeezed(table.headers[column])
    sample = table.sample(column) if re.fullmatch(_NAMES_A_PRODUCT, header) else []
    is_numbered = "sequence" in header and len(set(sample)) <= 3 < len(sample)
    return bool(sample) and (is_numbered or not (is_number(sample[0]) or zone_in(sample[0])))


def one_of(products: Iterable[Product], name: str) -> tuple[str, dict[str, str]]:
    """How the products differ, and the `where` for the likeliest. That is empty if they are all one."""
    rest = [dict(product) for product in products]
    choice, differences = {}, []
    for key in dict.fromkeys([CONTRACT, SEQUENCE, _GENERATION, *(key for product in rest for key in product)]):
        labels = {_meaning(product.get(key, "")): product.get(key, "") for product in rest}
        if len(labels) > 1:
            # The lowest code is the day-ahead market, and its coupled auction.
            order = sorted(labels, key=lambda meaning: (not meaning, len(meaning), meaning))
            choice[key] = labels[order[0]]
            differences.append(f"{key} is {' or '.join(labels[meaning] or 'absent' for meaning in order[:8])}")
            rest = [product for product in rest if _meaning(product.get(key, "")) == order[0]]
    meanings = [meaning for pattern, meaning in _MEANINGS.items() if any(re.search(pattern, key) for key in choice)]
    return ". ".join([f"{name} holds several series: {', and '.join(differences)}", *meanings]), choice


def check_auction(product: dict[str, str], column: str, where: dict[str, str], name: str) -> None:
    """Day-ahead prices are those of the coupled auction, unless `where` asks for another."""
    later = {key: label for key, label in product.items() if "sequence" in key.lower() and _meaning(label) != "1"}
    is_day_ahead = product.get(CONTRACT) == "A01" or "day ahead" in words_of(column)
    if later and is_day_ahead and not any("sequence" in key.lower() for key in where):
        fix = f"If a later one is meant, add `where: {where | later!r}`"
        raise InputError(f"{name} lacks sequence 1, the coupled day-ahead auction. {fix}")


def _meaning(label: str) -> str:
    """A daily auction has its date in its name, and the only auction has no number."""
    if "sequence" in label.lower():
        return re.sub(r"\D", "", label) or "1"
    return re.sub(r"(?<=[-_])(?:20)?\d\d-?[01]\d-?[0-3]\d(?=[-_]|$)", "", label)


def tell_apart(table: Table, values: str, rows: list[int], is_daily: bool) -> dict[str, str]:
    """A `where` that keeps one of two rows of one time. Empty if they are parts of that time, or no label differs."""
    labels = []
    for column, (header, one, other) in enumerate(zip(table.headers, *map(table.row, rows), strict=True)):
        if one and one != other and header != values and not kind_of(one) and (not is_number(one) or one.isdigit()):
            labels.append((is_number(one), len(set(table.sample(column))), column, one))
    if not labels:
        return {}
    _, variety, column, label = min(labels)
    header = table.headers[column]
    if re.search(_PART_OF_THE_TIME, words_of(f"{header} {label}")) and "resolution" not in header.lower():
        return {}
    # Several rows for a day are its parts, unless their header says what else they are.
    is_named = _names_a_product(table, column) or re.search(_NAMES_A_PLACE_OR_QUANTITY, words_of(header))
    is_block = re.search(r"\d[-_]\d\d?$", label) or (variety in (6, 24, 48, 96) and re.fullmatch(r"\D*\d\d?", label))
    return {} if is_daily and (is_block or not is_named) else {header: label}
