"""The plant that was saved with a result, in the meaning that it was solved with."""

from typing import Any


def as_it_was_solved(document: Any, meaning: int) -> Any:
    if meaning < 2:  # water that was still travelling at the end had no value by default
        delayed = (edge for edge in document.get("water", ()) if isinstance(edge, dict) and edge.get("delay"))
        for edge in delayed:
            edge.setdefault("counts_at_end", False)
    return document
