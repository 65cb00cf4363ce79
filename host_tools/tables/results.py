"""Results as JSON, as aligned text and as a set of files."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from probe.errors import InputError
from probe.files import StrPath, atomic_output
from probe.text import printable


@dataclass(frozen=True)
class Listing:
    """A small table for people to read. Without a `header`, its first column names the rows."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def format_listings(listings: Iterable[Listing]) -> str:
    """Aligned text that is safe on a terminal."""
    return "\n\n".join(map(_format_listing, listings))


def format_json(record: Mapping[str, object]) -> str:
    """Strict JSON. A key whose value is `None` is left out, and NaN becomes null."""
    return json.dumps(_plain(record), allow_nan=False)


def write_all(outputs: Sequence[tuple[StrPath, str]], *, inputs: Iterable[StrPath | None]) -> None:
    """Write each text to its path, or none of them if one cannot be written."""
    if len({Path(path).resolve() for path, _ in outputs}) < len(outputs):
        raise InputError("two outputs have the same name")
    protected = [path for path in inputs if path]
    with ExitStack() as stack:
        for path, text in outputs:
            partial = stack.enter_context(atomic_output(path, inputs=protected))
            partial.write_text(text, encoding="utf-8", errors="replace", newline="")


def _format_listing(listing: Listing) -> str:
    rows = [[printable(cell) for cell in row] for row in (listing.header, *listing.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([printable(listing.title), *lines])


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
