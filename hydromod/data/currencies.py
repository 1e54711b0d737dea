"""Currencies as files and users write them: an ISO 4217 code, or a sign that several currencies share."""

import re
import unicodedata

CODES = (
    "aed|amd|ars|aud|azn|bam|bdt|bgn|brl|byn|cad|chf|clp|cny|cop|crc|czk|dkk|dop|egp|eur|gbp|gel|ghs|gtq|hkd|hrk|huf"
    "|idr|ils|inr|isk|jpy|kes|krw|kzt|lkr|mdl|mkd|mxn|myr|ngn|nok|npr|nzd|pen|php|pkr|pln|qar|ron|rsd|rub|sar|sek|sgd"
    "|thb|try|twd|uah|usd|uyu|uzs|vnd|zar"
)
_NAMES = {
    "€|euros?": "EUR",
    "£|pounds?|sterling": "GBP",
    r"us\$|\$us|usdollars?": "USD",
    r"au?\$": "AUD",
    r"ca?\$": "CAD",
    r"nz\$": "NZD",
    r"r\$|reais": "BRL",
    "円|yen": "JPY",
    "元|yuan|rmb": "CNY",
    "원|₩|won": "KRW",
    "₹": "INR",
    "₺|tl": "TRY",
    "₽|руб": "RUB",
    "₴|грн": "UAH",
    "z[łl]|z[łl]oty": "PLN",
    "k[čc]": "CZK",
    "ft|forints?": "HUF",
    "lei": "RON",
    "лв|leva": "BGN",
    "sfr|francs?|franken": "CHF",
    "dkr": "DKK",
    "nkr": "NOK",
    "skr": "SEK",
    r"\$|dollars?|pesos?": "$",
    r"kr\.?|kron(?:er?|or|a)": "kr",
    "¥": "¥",
    r"rs\.?|rupees?": "Rs",
    "currency": "",
}
_HUNDREDTHS = {
    "(?:euro?|€)(?:cents?|cts?|c)|(?:cents?|cts?|c)(?:€|eur)|snt": "EUR",
    "us(?:cents?|c|¢)": "USD",
    "cents?|cts?|c|¢": "",
    "p|pence|gbx": "GBP",
    "øre|öre|ore": "kr",
    "rp|rappen": "CHF",
    "gr": "PLN",
    "pais[ae]": "Rs",
}
_SHARED = {
    "$": {"USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS", "UYU", "DOP", "PHP"},
    "kr": {"DKK", "NOK", "SEK", "ISK"},
    "¥": {"JPY", "CNY"},
    "Rs": {"INR", "PKR", "LKR", "NPR"},
}
MONEY = "|".join([CODES, *_NAMES])
CENTS = "|".join(_HUNDREDTHS)


def currency_of(text: str) -> str | None:
    """The currency that the whole text names, or of which it names the hundredth. A plain `cent` gives empty text."""
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text).lower())
    if re.fullmatch(CODES, text):
        return text.upper()
    return next((code for names, code in (_NAMES | _HUNDREDTHS).items() if re.fullmatch(names, text)), None)


def is_currency(text: str) -> bool:
    """`ft` is left to the foot."""
    return text.lower() != "ft" and re.fullmatch(MONEY, unicodedata.normalize("NFKC", text).lower()) is not None


def common_currency(one: str, other: str) -> str | None:
    """The more exact of two names that may mean the same, as USD for `$` and `USD`, or else None."""
    for exact, loose in ((one, other), (other, one)):
        if loose in ("", exact) or exact in _SHARED.get(loose, ()):
            return exact
    return None


def currencies_in(text: str) -> list[str]:
    """Those among a few words, as in `SpotPriceDKK`, `Price (kr)` or `Prices in £`."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(rf"(?i)(price|preis|pris|prix|precio|cost)({CODES})(?![a-z])", r"\1 \2", text)
    words = re.findall(r"(?:\b[A-Z]{1,2})?\$|[€£¥₹₩₺₽₴円]|[A-Z]{3,}(?![a-z])|[A-Z]?[a-z]+", text)
    # Short names are also places, as in Kr.sand, and some codes are words.
    plain = [
        word for word in words if re.fullmatch(rf"{CODES}|euros?|kroner|kronor|dollars|francs|.*[^a-z]", word.lower())
    ]
    plain = [word for word in plain if word.isupper() or word.lower() not in ("try", "pen", "cop", "gel", "ron")]
    found = [currency_of(word) for word in [*re.findall(r"[\[(]([^\[\]()]*)[\])]", text), *plain] if is_currency(word)]
    return list(dict.fromkeys(filter(None, found)))
