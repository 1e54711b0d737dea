"""Equations as docstrings write them, such as `E[t] = E[t−1] + Δ·η·P[t]`, in LaTeX."""

import re
import unicodedata
from collections.abc import Iterator

_WORD = r"[^\W\d²³Σ][^\W²³]*"
_TOKEN = re.compile(rf"{_WORD}|\d+(?:\.\d+)?|<=|>=|==|\*\*|\s+|.")
_SIGNS = {"≤": r"\leq", "<=": r"\leq", "≥": r"\geq", ">=": r"\geq", "==": "=", "−": "-", "·": r"\cdot", "*": r"\cdot"}
_SIGNS |= {"×": r"\times", "Σ": r"\sum", "…": r"\ldots", "²": "^2", "³": "^3", "|": r"\vert", "~": r"\sim"}
_SIGNS |= {"\\": r"\backslash", "'": r"\text{'}", "`": "", **{sign: "\\" + sign for sign in "%&#${}"}}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΦΨΩ"


def latex(equation: str) -> str:
    return _group(iter(_TOKEN.findall(equation.strip())), "")


def symbols_in(text: str) -> set[str]:
    return set(re.findall(_WORD, text))


def _group(tokens: Iterator[str], closing: str) -> str:
    """Up to the bracket that closes it."""
    pieces: list[str] = []
    last, has_space = "", False
    for token in tokens:
        if token == closing:
            break
        if token.isspace():
            has_space = True
            continue
        if has_space and _keeps_space(last, token):
            pieces.append("\\ ")
        if token == "[" and pieces and not has_space:
            pieces[-1] = f"{{{pieces[-1]}}}_{{{_group(tokens, ']')}}}"
        elif token in ("^", "**") and pieces:
            exponent = next((it for it in tokens if not it.isspace()), "")
            pieces[-1] = f"{{{pieces[-1]}}}^{{{_group(tokens, ')') if exponent == '(' else _symbol(exponent)}}}"
        else:
            pieces.append(_symbol(token))
        last, has_space = token, False
    return " ".join(pieces)


def _keeps_space(left: str, right: str) -> bool:
    """LaTeX sets its own round a sign, and drops those between words."""
    return left in (",", ";", "%") or (
        (left[-1:].isalnum() or left in ("[", ")")) and left != "Σ" and (right[0].isalnum() or right == "(")
    )


def _symbol(token: str) -> str:
    if not re.fullmatch(_WORD, token):
        return _SIGNS.get(token, token.replace("^", r"\wedge"))
    if len(token) == 1:
        return _letter(token)
    if indexed := re.fullmatch(r"([^_])(\d+)|([^_])_([^_]+)", token):  # such as k1 or η_g
        letter, index = filter(None, indexed.groups())
        return f"{_letter(letter)}_{{{_symbol(index)}}}"
    return rf"\mathit{{{token.replace('_', chr(92) + '_')}}}" if "_" in token else rf"\text{{{token}}}"


def _letter(letter: str) -> str:
    *kind, name = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split() or [""]
    if kind == ["GREEK", "SMALL", "LETTER"]:
        return f"\\{name.lower()}"
    return f"\\{name.capitalize()}" if letter in _GREEK_CAPITALS else letter.replace("_", r"\_")
