"""Keeps text from users and from the network harmless on a terminal."""


def printable(text: str) -> str:
    """Return `text` as one line, with control characters spelled out as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)
