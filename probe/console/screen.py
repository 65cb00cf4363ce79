"""Fits text to a terminal of 80 columns that knows only ASCII."""

import textwrap
import unicodedata

from probe.text import printable

# One short of 80: terminals differ in whether a character in the last column wraps the line.
COLUMNS = 79


def plain(text: str) -> str:
    """Return one line of ASCII: accents are left off, and anything else is spelled as an escape."""
    letters = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return printable("".join(letters)).encode("ascii", "backslashreplace").decode()


def fit(line: str) -> str:
    """Return a line ready to send, wrapped if it is too long."""
    text = plain(line).rstrip()
    rows = textwrap.wrap(text, COLUMNS, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(rows) + "\n"


def duration(seconds: float) -> str:
    """Spell a span of time in its two largest units."""
    minutes, whole_seconds = divmod(max(0, int(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days:
        return f"{days}d {hours}h"
    if hours:
        return f"{hours}h {minutes}m"
    return f"{minutes}m {whole_seconds}s" if minutes else f"{whole_seconds}s"
