"""Numbers and users' names, as a reader sees them."""

import math
import re

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_UNITS = {"mw": "MW", "mwh": "MWh", "kw": "kW", "kwh": "kWh", "m": "m", "m3": "m³", "m3s": "m³/s", "ms": "m/s"}
_UNITS |= {"kg": "kg", "t": "t", "h": "h", "hour": "h", "hours": "h", "percent": "%", "bar": "bar", "nm3": "Nm³"}
_PLOT_ENTITIES = {ord(character): f"&#{ord(character)};" for character in "&<>$%"}
FORESIGHT = "Each scenario is operated with its whole future known, so real operation earns less."


def number(value: float | None, digits: int = 4) -> str:
    """A number with at least `digits` significant digits and every digit before the point: 1,234,568 or 0.01235."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}".replace("-", "−")
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−") if math.isfinite(value) else number(value)


def money(amount: float) -> str:
    return fixed(amount, 2)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def split_unit(name: str, currency: str = "") -> tuple[str, str]:
    """A field's or column's name in words, and the unit that it ends in: `gas_kg_per_hour` is gas, in kg/h."""
    head, *divisors = name.split("_per_")
    words, _, last = head.rpartition("_")
    if last in _UNITS and words:
        head, unit = words, _UNITS[last]
    elif not (unit := currency if last in ("cost", "price", "value") else ""):
        return name.replace("_", " "), ""
    return head.replace("_", " "), "/".join([unit, *(_UNITS.get(each, each) for each in divisors)])


def visible(text: object) -> str:
    """Text with its control characters spelt out, so that they neither vanish nor turn the line round."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def plot_text(text: object) -> str:
    """Text in which Plotly finds no tag, no TeX and no hover template."""
    return visible(text).translate(_PLOT_ENTITIES)


def labelled(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def gap_percent(gap: float) -> str:
    """Rounded up to two digits, so that a statement of "at most" stays true."""
    percent = max(100 * gap, 1e-4)
    decimals = max(1 - math.floor(math.log10(percent)), 0)
    return f"{math.ceil(round(percent * 10**decimals, 9)) / 10**decimals:,.{decimals}f}%"


def shortfall(gap: float, objective: float, bound: float, gain: float) -> str:
    """What a proved gap means. It is a share of the gain, which is named where it is not the whole objective."""
    if gap > 1:
        return "the bound says nothing of this schedule, as it is further off than all the gain. Try --prove"
    subject = "this schedule" if math.isclose(gain, objective) else f"this schedule's gain of {number(gain, 2)}"
    return f"{subject} is at most {gap_percent(gap)} {'below' if bound >= objective else 'above'} the best possible"
