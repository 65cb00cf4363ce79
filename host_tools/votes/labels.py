"""What a name or a column of text seems to be, by its form and in any language."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise

from host_tools.tables import Column
from host_tools.tables.cells import is_missing, name_key, plain
from host_tools.votes import names

_VIDEO_FILE = re.compile(r"\.(avi|m2ts|m2v|m4v|mkv|mov|mp4|mpe?g|mxf|ts|webm|wmv|y4m|yuv|h?26[456]|hevc)\b", re.I)
_CODING = re.compile(r"(?<![a-z])(src|hrc|pvs|crf|qp)[-_ ]?\d|\d ?[km]b(ps|it|/s)|(?<!\d)\d{3,4}[pi](?![a-z])", re.I)
# A time of day with seconds, or one beside a date. Some languages write 10.05 for 10:05.
_TIMESTAMP = re.compile(r"\d:\d\d:\d\d|(\d{4}|\d[-/.]\d\d?[-/.]\d\d)\D(.*\D)?\d\d?(:\d\d|\.\d\d(?!\d|\.\d{4}))")
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")
_MAX_LENGTH = 80

_CLIP_WORDS = frozenset(map(name_key, (*names.CLIP_FILE, *names.CLIP_TRANSLATED, *names.SOURCE, "q", "question")))
# Not "v" or "s": they as often stand for a video or a sequence.
_VIEWER_WORDS = frozenset(map(name_key, (*names.VIEWER, "p", "obs", "subj", "person")))


def mostly(test: Callable[[str], object], texts: Iterable[str]) -> bool:
    """Whether more than half of the texts that have a value pass `test`."""
    results = [bool(test(text)) for text in texts if not is_missing(text)]
    return 2 * sum(results) > len(results)


def is_numbered(name: str) -> bool:
    return name[-1:].isdigit()


def is_video_file(name: str) -> bool:
    return _VIDEO_FILE.search(name) is not None


def names_a_clip(name: str) -> bool:
    """Such as lake.mp4, src01_hrc04, lake 720p or Video 3."""
    return is_video_file(name) or bool(_CODING.search(name)) or _stem(name) in _CLIP_WORDS


def names_a_viewer(name: str) -> bool:
    """Such as Subject 7, P01 or an e-mail address."""
    return _stem(name) in _VIEWER_WORDS or (len(name) <= _MAX_LENGTH and bool(_EMAIL.fullmatch(name)))


def holds_timestamps(column: Column) -> bool:
    """Whether the column has the times at which a form was sent, which differ from row to row."""

    def is_timestamp(cell: str) -> bool:
        return bool(_TIMESTAMP.search(plain(cell[:_MAX_LENGTH]))) and "_" not in cell and not names_a_clip(cell)

    return 2 * len(set(column.cells)) > len(column.cells) and mostly(is_timestamp, column.cells)


def counts_the_rows(column: Column) -> bool:
    """Whether the column holds whole numbers that go up by one."""
    cells = column.cells
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < _MAX_LENGTH for cell in cells):
        return False
    return all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def _stem(name: str) -> str | None:
    return name_key(name.rstrip("0123456789")) if is_numbered(name) else None
