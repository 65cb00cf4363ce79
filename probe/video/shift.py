"""How far a chain has moved the picture: pixels to the right, and down."""

Shift = tuple[int, int]

NO_SHIFT: Shift = (0, 0)
# Every measurement looks this far each way. A sketch keeps a margin for it, so it cannot grow within format version 1.
MAX_SHIFT = 8


def within_reach(x: int, y: int) -> Shift:
    """Return the nearest shift that is at most `MAX_SHIFT` each way."""
    return max(-MAX_SHIFT, min(MAX_SHIFT, x)), max(-MAX_SHIFT, min(MAX_SHIFT, y))
