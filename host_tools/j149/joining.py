"""Matches a table of metrics with a table of viewers' scores, clip by clip.

Rows are matched by `clip`, or by `src` and `hrc`.
"""

from collections.abc import Iterator
from pathlib import PureWindowsPath

from host_tools.tables import Column, Table
from host_tools.votes.names import CLIP, CONDITION, SOURCE
from probe.errors import InputError

_SEGMENT = "start_s"
KEY_NAMES = (*CLIP, *SOURCE, *CONDITION, _SEGMENT)

_Keys = list[tuple[str, ...]]


def join_rows(metrics: Table, votes: Table, notes: list[str]) -> tuple[Table, Table]:
    """The rows that the tables have in common, in the same order.

    Rows match by clip name, by file name without its folder, by that without its extension, or by source and
    condition: whichever matches the most.
    """
    by_segment = all(table.find(_SEGMENT) for table in (metrics, votes))
    theirs = dict(_keys(votes, by_segment))
    matches: list[tuple[int, int]] = []
    for kind, keys in _keys(metrics, by_segment):
        row_of = {key: row for row, key in enumerate(theirs.get(kind, []))}
        matches = max(matches, [(row, row_of[key]) for row, key in enumerate(keys) if key in row_of], key=len)
    if not matches:
        advice = "both need a column 'clip', or 'src' and 'hrc', that names each clip once"
        raise InputError(f"no row of {metrics.source} matches one of {votes.source}; {advice}")
    joined = []
    for table, rows in zip((metrics, votes), zip(*matches, strict=True), strict=True):
        if unmatched := sorted(set(range(len(table))) - set(rows)):
            first = table.columns[0].rows[unmatched[0]]
            notes.append(f"{table.source}: rows with no match are left out: {len(unmatched)}, from row {first} on")
        joined.append(table.take(rows))
    return joined[0], joined[1]


def _keys(table: Table, by_segment: bool) -> Iterator[tuple[str, _Keys]]:
    """Each way of naming the rows that tells them all apart."""
    parts: dict[str, list[list[str]]] = {}
    if clip := table.find(*CLIP):
        names = _folded(clip)
        # Windows paths also take forward slashes.
        files = [PureWindowsPath(name) for name in names]
        parts = {"name": [names], "file": [[file.name for file in files]], "stem": [[_stem(file) for file in files]]}
    if (source := table.find(*SOURCE)) and (condition := table.find(*CONDITION)):
        parts["source and condition"] = [_folded(source), _folded(condition)]
    segment = [_folded(table.require(_SEGMENT))] if by_segment else []
    for kind, columns in parts.items():
        keys = list(zip(*columns, *segment, strict=True))
        if len(set(keys)) == len(keys):
            yield kind, keys


def _folded(column: Column) -> list[str]:
    return [label.casefold() for label in column.labels()]


def _stem(file: PureWindowsPath) -> str:
    # The ".94fps_h264" of a name without an extension is no extension.
    return file.stem if len(file.suffix) <= len(".webm") and file.suffix[1:2].isalpha() else file.name
