"""The classes that files may name as a `type`, and which of them have hydromod's own physics."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar

Fact = TypeVar("Fact")
KINDS: dict[str, Any] = {}  # the class of each type
OURS = "hydromod."  # before a type's name, it means ours even where a user's class has that name


def is_ours(defined: object) -> bool:
    """Of a class or a function."""
    return defined.__module__.startswith("hydromod.")


def _once(function: Callable[[type], Fact]) -> Callable[[type], Fact]:
    return cache(function)  # whose own type refuses pydantic's classes


@_once
def shipped_base(cls: type) -> type | None:
    """The class itself if it is hydromod's, or else the component or rule of ours that it extends."""
    return next((base for base in cls.__mro__ if is_ours(base) and (base is cls or base in KINDS.values())), None)


@_once
def is_shipped(cls: type) -> bool:
    """Whether it has our physics: it is hydromod's class, or a subclass of one that only adds to it."""
    base = shipped_base(cls)
    if base is None:
        return False
    members = (item for own in cls.__mro__ if not issubclass(base, own) for item in vars(own).items())
    return not any(hasattr(base, name) and _is_physics(name, member) for name, member in members)


def _is_physics(name: str, member: object) -> bool:
    return isinstance(member, FunctionType | property | classmethod | staticmethod) or name in ("takes", "gives")


def register(cls: Any) -> None:
    """A user's class takes its type's name, and ours is always `hydromod.NAME` too."""
    if is_ours(cls):
        KINDS[OURS + cls.kind] = cls
        KINDS.setdefault(cls.kind, cls)
    else:
        KINDS[cls.kind] = cls
