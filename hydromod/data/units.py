"""Units as files spell them: an amount, perhaps with a multiplier, perhaps per some time; or money per energy."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hydromod.data.currencies import CENTS, CODES, MONEY, currency_of


class Unit(NamedTuple):
    name: str
    base: str = ""  # the field's unit that it is a multiple of. Empty for a unit that is not known
    factor: float = 1
    currency: str = ""


class Stated(NamedTuple):
    """What a file says of a column's unit and currency."""

    units: tuple[Unit, ...] = ()
    is_shared: bool = False  # they may be meant for other columns, as a title's are
    doubt: str = ""  # words that bear on the unit and are not understood. Only `unit` can settle them
    currency: str = ""
    rivals: tuple[str, ...] = ()  # currencies that contradict each other

    @property
    def names(self) -> str:
        return " and ".join(unit.name for unit in self.units)

    @property
    def unit(self) -> Unit | None:
        """The known unit, if there is just one."""
        known = [unit for unit in self.units if unit.base]
        known = [unit for unit in known if unit.base != "m"] or known
        return known[0] if len(known) == 1 and not self.doubt else None


_FOOT = 0.3048
_ACRE_FOOT = 43560 * _FOOT**3
_PREFIXES = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}
_METRES, _LITRES, _FEET = "met(?:er|re|ro)s?", "lit(?:er|re|ro)s?", "(?:ft|feet|foot)"
_CUBIC_METRES = f"(?:m3|cubic{_METRES}|kubikmeter|m[eè]tres?cubes?|metros?c[uú]bicos?)"
_AMOUNTS = {
    **{f"{p}w(?:el?|med)?": Unit(f"{p}W", "MW", factor) for p, factor in _PREFIXES.items()},
    **{f"{p}wh(?:el?)?": Unit(f"{p}Wh", "MWh", factor) for p, factor in _PREFIXES.items()},
    **{f"{p}j": Unit(f"{p}J", "MWh", factor / 3600) for p, factor in _PREFIXES.items() if p},
    "万kw": Unit("万kW", "MW", 10),
    "万kwh": Unit("万kWh", "MWh", 10),
    "kn|kts?|knots?|knoten|nudos": Unit("knots", "m/s", 1852 / 3600),
    "mph|mp/h": Unit("mph", "m/s", 0.44704),
    _CUBIC_METRES: Unit("m3", "m3", 1),
    "dam3|1000m3": Unit("dam3", "m3", 1e3),
    r"hm3|mm3|mcm|(?:mio|mill|million)\.?m3": Unit("hm3", "m3", 1e6),
    "km3": Unit("km3", "m3", 1e9),
    _LITRES: Unit("l", "m3", 1e-3),
    f"kl|kilo{_LITRES}": Unit("kL", "m3", 1),
    f"ml|mega{_LITRES}": Unit("ML", "m3", 1e3),
    f"gl|giga{_LITRES}": Unit("GL", "m3", 1e6),
    f"ft3|cu(?:bic|\\.)?{_FEET}": Unit("ft3", "m3", _FOOT**3),
    f"af|ac(?:re)?[-.]?{_FEET}": Unit("acre-ft", "m3", _ACRE_FOOT),
    f"m|{_METRES}|m\\.?a\\.?s\\.?l\\.?|moh|m\\.?s\\.?n\\.?m\\.?|mü\\.?(?:nh?n|[am]\\.?)|maod": Unit("m", "m", 1),
    f"cm|centi{_METRES}": Unit("cm", "m", 0.01),
    _FEET: Unit("ft", "m", _FOOT),
    "%": Unit("%", "share", 1),
    "w/m2": Unit("W/m2", "share", 1),
}
_ONLY_IN_RATES = {  # alone, these letters mean too many other things
    "l": Unit("l", "m3", 1e-3),
    "mc": Unit("m3", "m3", 1),
    "cf": Unit("ft3", "m3", _FOOT**3),
    f"km|kilo{_METRES}": Unit("km", "m", 1e3),
    "mi|miles?": Unit("mi", "m", 1609.344),
}
_SHORT_FORMS = {
    "ms|mps": "m/s",
    "kmh|kph|kmph": "km/h",
    "m3s|cumecs?|cms": "m3/s",
    "m3h": "m3/h",
    "lps": "l/s",
    "mld": "ml/d",
    "cfs|cusecs?|ft3s": "ft3/s",
    "kcfs": "1e3ft3/s",
    "[kt]af": "1e3af",
    "maw|amw|mw(?:a|ac|dc)": "mw",
    "kw(?:t|ac|dc)": "kw",
}
_SECONDS = {
    "s": ("s|secs?|seconds?|seconde|sek|sekunde|seg|segundo", 1),
    "min": ("mins?|minutes?", 60),
    "h": ("h|hr|hours?|hora|heure|stunde", 3600),
    "day": ("d|days?|d[ií]a|jour|tag|døgn", 86400),
    "week": ("week|wk", 604800),
}
_RATES = {"m3": ("m3/s", 1), "m": ("m/s", 1), "MWh": ("MW", 3600), "per MW": ("per MW per hour", 3600)}
_POWERS_OF_TEN = {"thousands?(?:of)?|tsd\\.?|'000": 3, "millions?(?:of)?|mio\\.?|mill\\.?": 6, "billions?(?:of)?": 9}
FOR_A_ROW = "per MW per row"
PER = ("/", "per", "pro", "por", "par", "pr", "je")
TIMES = "|".join(spellings for spellings, _ in _SECONDS.values())
_RATE = re.compile(rf"(.+?)(?:(?:{'|'.join(PER)})([1-9]\d?)?({TIMES})|\.?({TIMES})-1)")
_PRICE = re.compile(rf"(?:(?P<cents>{CENTS})|(?P<money>{MONEY}))?(?:/|per)(?P<prefix>[kmg])w(?P<hour>h?)(?:el?)?")
NAMES_A_PRICE = re.compile("price|preis|precio|prix|pris|prezzo|preço|tarif|cost")
_NAMES_WATER = re.compile("flow|discharge|volume|storage|content|release|spill")


def plain(text: str) -> str:
    text = re.sub(r"10(?:(?:\^|\*\*)(\d)|([³⁶⁹]))", lambda power: f"1e{power[1] or power[2]}", text)
    return re.sub(r"\^|\*\*", "", unicodedata.normalize("NFKC", text).lower().replace("−", "-"))


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole text spells, if it is a known one."""
    if len(text) > 80 or re.search(r"\bk\W+m3", plain(text)):  # `k m3` is no km3
        return None
    text = re.sub(r"[\s\[\]()·⋅]|(?<=w)\*", "", plain(text))
    text = re.sub(r"(?:(k)ilo|(m)ega|(g)iga|(t)era|^)watts?", lambda name: f"{''.join(name.groups(''))}w", text)
    text = re.sub(r"w-?(?:hours?|hrs?|stunden?)", "wh", text)
    return _simple(text) or _multiplied(text)


def _simple(text: str) -> Unit | None:
    if short := next((full for form, full in _SHORT_FORMS.items() if re.fullmatch(form, text)), None):
        return parse_unit(short)
    whole = re.sub(r"(?<=[hw3])(?:/|per)(?:step|interval|period|row|block)$", "", text)
    if unit := _amount(whole, _AMOUNTS):
        return (
            unit._replace(name=f"{unit.name}/row", base=FOR_A_ROW) if unit.base == "per MW" and whole != text else unit
        )
    rate = _RATE.fullmatch(text)
    amount = _amount(rate[1], _AMOUNTS | _ONLY_IN_RATES) if rate else None
    if not rate or not amount or amount.base not in _RATES:
        return None
    time = next(name for name, (spellings, _) in _SECONDS.items() if re.fullmatch(spellings, rate[3] or rate[4]))
    base, base_seconds = _RATES[amount.base]
    name = f"{amount.name}/{rate[2] or ''}{time}".replace("Wh/h", "W")
    return Unit(name, base, amount.factor * base_seconds / (int(rate[2] or 1) * _SECONDS[time][1]), amount.currency)


def _amount(text: str, amounts: dict[str, Unit]) -> Unit | None:
    if price := _PRICE.fullmatch(text):
        prefix = {"k": "k", "m": "M", "g": "G"}[price["prefix"]]
        currency = currency_of(price["cents"] or price["money"] or "") or ""
        money, per = "cent" if price["cents"] else currency, f"{prefix}W{price['hour']}"
        factor = (0.01 if price["cents"] else 1) / _PREFIXES[prefix]
        return Unit(f"{money}/{per}" if money else f"per {per}", f"per MW{price['hour']}", factor, currency)
    return next((unit for spellings, unit in amounts.items() if re.fullmatch(spellings, text, re.IGNORECASE)), None)


def _multiplied(text: str) -> Unit | None:
    """`1000 cfs` and `0.1 m/s` are units, but `100 m` is a height and `1000 kW` a rating."""
    parts = re.fullmatch(rf"[x×]?(?:1e(-?\d)|(1,?0+|0[.,]0*1)|({'|'.join(_POWERS_OF_TEN)}))[x×*]?(.+)", text)
    unit = _simple(parts[4]) if parts else None
    if not parts or not unit or unit.base in ("m", "share"):
        return None
    if digits := parts[2]:
        power = digits.count("0") * (1 if digits[0] == "1" else -1)
        if not (unit.base in ("m3", "m3/s") or (unit.base == "m/s" and power < 0)):
            return None
    else:
        power = int(parts[1] or next(n for words, n in _POWERS_OF_TEN.items() if re.fullmatch(words, parts[3])))
    return unit._replace(name=f"1e{power} {unit.name}", factor=unit.factor * 10.0**power)


def in_brackets(text: str) -> list[str]:
    """What each pair of brackets holds, the last first. A time after the pair belongs to it, as in `(EUR/MW)/h`."""
    pairs = re.findall(rf"[\[(]([^\[\]()]*)[\])]((?: ?/ ?| per )\d*(?:{TIMES})\b)?", text)
    return [(inner + time if parse_unit(inner + time) else inner).strip() for inner, time in reversed(pairs)]


def unit_in_header(header: str) -> Unit | None:
    """The unit in brackets, else the last one among the words: `Power [kW]`, `price_eur_mwh`, `ActivePowerKW`."""
    units = [parse_unit(text.removeprefix("in ")) or _unit_among_words(text) for text in in_brackets(header)]
    unit = next(filter(None, units), None) or _unit_among_words(header)
    is_bare = unit and unit.base in ("MWh", "per MWh") and not unit.currency and "cent" not in unit.name
    if unit and is_bare and NAMES_A_PRICE.search(plain(header)):
        energy = re.split("[/ ]", unit.name)[-1]
        cents = [word for word in re.findall(r"[^\W_]+|¢", plain(header)) if re.fullmatch(CENTS, word)]
        return parse_unit(f"{cents[0] if cents and (energy == 'kWh' or len(cents[0]) > 2) else ''}/{energy}")
    return unit


def _unit_among_words(text: str) -> Unit | None:
    codes = CODES.upper()
    text = re.sub(r"\bMill |(?<=ind )mill |[【】{}<>]", " ", text[:200])  # such a mill is no million
    text = re.sub(rf"(?<=[a-z]{{2}})(?=(?:[kKMG][Ww]h?|[MK]m?ph|{codes})(?![a-z]))|(?<={codes})(?=[kM]Wh)", " ", text)
    # A name may be joined to its unit, as in `power/kw`, `P / kW`, `power.kw` and `powerkw`.
    text = re.sub(r"^(p|[a-z ]{5,}) ?/ ?(?=[kmg]w\b)", " ", plain(text))
    text = re.sub(r"([a-z]{5,})/(?=[km]wh\b)", lambda name: name[0] if _is_money(name[1]) else f"{name[1]} ", text)
    spaced = re.sub(r"(?<=[a-z])[-.]+(?=[a-z]|$)|(?<=[a-z]{4})(?=[km]wh?$)", " ", text)
    words = re.findall(r"[^\s_,;:()\[\]]+", spaced)
    for stop in range(len(words), 0, -1):
        for first in range(max(stop - 5, 0), stop):
            some, before = words[first:stop], words[first - 1] if first else ""
            if (unit := _unit_of_words(some)) is None:
                continue
            # "2000 kW" is a rating and "100 m" a height, and a letter or two may be anything.
            is_size = re.fullmatch(r"\d+" if unit.base == "m" else r"\d{3,}|\d+\.\d+", before) and "_" not in text
            is_size = is_size or (unit.base == "m" and before.isdigit() and len(some[0]) > 2)
            is_letter = len("".join(some)) == 1 and before != "in" and not text.endswith(("level_m", "%"))
            is_short = re.fullmatch("ms|kn|kt|ft|cms?|we|wh|m3|.j|moh", some[0]) and len(some) == 1
            is_initials = re.fullmatch("[kmg]l|[kt]?af|mld", "".join(some)) and not _NAMES_WATER.search(text)
            if not (is_size or is_letter or is_initials or (is_short and (stop < len(words) or not first))):
                return unit
    return None


def _is_money(word: str) -> bool:
    return currency_of(word) is not None


def _unit_of_words(words: list[str]) -> Unit | None:
    if words[0] in ("p", "c") and "/" not in words:  # more often a symbol than pence or cents
        return None
    if re.match(r"[x×]?(?!1e\d)\d", words[0]) and not "".join(words).startswith("1000m3"):  # a station or a quantile
        return None
    if unit := parse_unit("".join(words)):
        return unit
    # An unwritten "per" must not turn `volume_m3_min` into a flow, or `load_gr_mw` into a price.
    joined = "/".join(word for word in words if word not in PER)
    is_price = rf"(?:{CODES}|euros?|.*[^a-z])/[kmg]w.*|.+/kwh"
    is_rate = r"(?:m|km|l|m3|ft3|[kmgt]?wh)/(?:s|sec|h)|(?:m3|ml)/d(?:ay)?"
    is_written = any(word in PER for word in words[1:])
    return parse_unit(joined) if is_written or re.fullmatch(f"{is_price}|{is_rate}", joined) else None
