"""What the text of one cell means."""

import re
import unicodedata

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none"})
_FORMULA = re.compile(r"['\s]*[-+=@]")


def plain(text: str) -> str:
    """Turn full-width digits and the typographic minus into ASCII."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def is_number(text: str) -> bool:
    """Whether `text` is a decimal number, with a point or a comma."""
    return _NUMBER.fullmatch(plain(text)) is not None


def is_missing(text: str) -> bool:
    """Whether `text` is one of the usual ways to write "no value"."""
    return text.casefold() in _MISSING


def could_be_thousands(text: str) -> bool:
    """Whether the mark in a number such as 1,250 could also group its thousands."""
    return _LIKE_THOUSANDS.fullmatch(text) is not None


def name_key(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKC", name).casefold() if c.isalnum())


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    """Undo `guard_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
