"""The types of component and rule that files may name: ours, those defined so far, and those of installed packages."""

from functools import cache
from typing import Any
from unicodedata import normalize

import hydromod.components
import hydromod.rules  # noqa: F401 (defining a class makes it known)
from hydromod.core import Part
from hydromod.core.kinds import KINDS, OURS
from hydromod.errors import InputError, suggest

ENTRY_POINT_GROUP = "hydromod.components"
_OTHER_WORDS = {"lake": "reservoir", "dam": "reservoir", "demand": "load", "pv": "solar"}


@cache
def load_plugins() -> list[str]:
    """Import what other packages offer. Gives a line for each one that fails, which must not stop the others."""
    from importlib.metadata import entry_points

    failures = []
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            failures.append(f"The plugin {entry.value} could not be loaded: {error!r}")
    return failures


def kinds(section: str) -> dict[str, Any]:
    """Ours by their full name only where a user's class has the short one."""
    plain = {kind: cls for kind, cls in KINDS.items() if cls.section == section}
    return {kind: cls for kind, cls in plain.items() if not (kind.startswith(OURS) and KINDS[cls.kind] is cls)}


def class_of(section: str, kind: object) -> type[Part]:
    if isinstance(kind, type) and issubclass(kind, Part):
        return kind
    word = normalize("NFKC", str(kind)).strip().lower()
    failures = load_plugins()
    known = {name.lower(): cls for name, cls in kinds(section).items()}
    if (cls := known.get(word, KINDS.get(word))) and cls.section == section:
        return cls
    if word in KINDS:
        raise InputError(f"{word} belongs under {KINDS[word].section}")
    problem = "is required" if kind is None else f"unknown type '{kind}'"
    hint = suggest(_OTHER_WORDS.get(word, kind or ""), known)
    if kind and not hint.endswith("?") and not failures:
        hint += " A type of your own must be imported first: on the command line, with --import FILE.py."
    raise InputError(" ".join([f"{problem}. {hint}", *failures]))
