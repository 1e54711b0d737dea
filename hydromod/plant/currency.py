"""The one currency of a plant, from what the user wrote and what its price files state."""

import re
from typing import NamedTuple

from hydromod.data.currencies import common_currency, currency_of, is_currency
from hydromod.errors import Fault, Place

DEFAULT_CURRENCY = "EUR"


class Priced(NamedTuple):
    """A series whose file states a currency."""

    place: Place
    currency: str
    is_scaled: bool  # its `scale` is then the rate of exchange
    notes: list[str]


def holds_money(field: str) -> bool:
    return re.search(r"price|cost|_per_(?:mwh?|m3)(?:_hour)?$", field) is not None


def settle_currency(given: str | None, series: list[Priced]) -> tuple[str, list[Fault]]:
    """The plant's currency, and a fault for each series in another. A scaled one gets a note instead."""
    settled = (currency_of(given) or given if is_currency(given) else given) if given else ""
    owner, faults = None, []
    for each in series:
        if each.is_scaled:
            continue
        if (common := common_currency(settled, each.currency)) is not None:
            settled, owner = common, owner or each
            continue
        rate = f"give this series a `scale`: the worth of 1 {each.currency} in {given or settled}"
        if given or owner is None:
            fix = f"Write `currency: {each.currency}` or remove `currency`, if all the plant's costs are in "
            fix += f"{each.currency}. Otherwise {rate}"
            if given == DEFAULT_CURRENCY:
                fix += ". A saved file may say `currency: EUR` although you chose none"
            faults.append(Fault(each.place, f"is in {each.currency}, but the plant's currency is {given}. {fix}"))
        else:
            other = Fault(owner.place[1:], "")
            faults.append(Fault(each.place, f"is in {each.currency}, but {other} is in {settled}. To convert, {rate}"))
    settled = settled or DEFAULT_CURRENCY
    for each in series:
        if each.is_scaled and common_currency(settled, each.currency) is None:
            each.notes.append(f"is in {each.currency}, and its `scale` is taken to convert it to {given or settled}")
    return settled if given is None else given, faults
