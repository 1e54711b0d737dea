"""What an edge may carry: power, water, or anything that users' own components name, such as hydrogen."""

import re

SHIPPED = ("power", "water")
# A carrier's edges stand under its name at the top of an instance file, beside these.
FILE_KEYS = ("hydromod", "name", "currency", "time", "components", *SHIPPED, "rules", "scenarios", "investment")
NAMING = 'a carrier is one word in lower case, such as "power", "water" or "hydrogen", and no other key of a file'


def is_carrier(word: object) -> bool:
    if not isinstance(word, str) or not re.fullmatch("[a-z][a-z0-9_]*", word):
        return False
    return word in SHIPPED or word not in FILE_KEYS
