"""Scores a table of pairs on all cores, into a table that `vqhost fit` reads."""

import logging
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from host_tools.score.job import Settings, scored
from host_tools.score.journal import Journal, Row
from host_tools.score.pair_table import Pair, PairTable
from host_tools.score.progress import Progress
from host_tools.score.record import figures_of
from host_tools.score.threads import Cores, usable_cores
from host_tools.score.workers import run_apart
from host_tools.tables import Cell, format_csv
from host_tools.tables.cells import name_key
from probe.errors import InputError
from probe.files import StrPath, atomic_output
from probe.j149.viewer_scale import BASIC_METRICS, MOS_METRIC, ViewerScale

log = logging.getLogger(__name__)

_LAST_COLUMNS = ("offset_frames", "shift_x", "shift_y", "scored_frames", "freezes", "drops", "warnings", "error")


def score_batch(
    table: PairTable, output: StrPath, settings: Settings, jobs: int | None, scale: ViewerScale | None = None
) -> float:
    """Write the table of scores and return the lowest MOS. If a pair fails, the table is written all the same."""
    clips = [source.path for pair in table.pairs for source in (pair.reference, pair.processed)]
    with atomic_output(output, inputs=[table.path, *clips]) as partial_path:
        rows = _score_all(table, Journal(Path(output), settings), settings, jobs or usable_cores())
        rows = _with_viewer_mos(rows, scale) if scale else rows
        partial_path.write_text(_format(table, rows), encoding="utf-8", errors="replace", newline="")
    if failed := [(pair, row) for pair, row in zip(table.pairs, rows, strict=True) if "error" in row]:
        pair, row = failed[0]
        raise InputError(f"{len(failed)} of {len(rows)} pairs failed, see {output}; row {pair.row}: {row['error']}")
    if doubted := sum(bool(row["warnings"]) for row in rows):
        log.warning("%d of %d pairs have warnings: see %s", doubted, len(rows), output)
    return min(float(row[MOS_METRIC] or 0) for row in rows)


def _score_all(table: PairTable, journal: Journal, settings: Settings, at_once: int) -> list[Row]:
    keys = [journal.key(pair) for pair in table.pairs]
    rows = {index: row for index, key in enumerate(keys) if (row := journal.get(key))}
    if rows:
        log.info("resuming: %d of %d pairs were scored before", len(rows), len(keys))
    each = replace(settings, progress=False, cores=Cores(threads=len(keys) - len(rows) < at_once))
    jobs = {index: partial(_score, pair, each) for index, pair in enumerate(table.pairs) if index not in rows}
    with (
        Progress(settings.progress).stage("Scoring", len(jobs), unit="pair") as advance,
        closing(run_apart(jobs, at_once)) as results,
    ):
        for index, result in results:
            rows[index] = result or {"error": "the process that scored this pair died"}
            if "error" not in rows[index]:
                journal.add(keys[index], rows[index])
            advance()
    return [rows[index] for index in range(len(keys))]


def _score(pair: Pair, settings: Settings) -> Row:
    if not pair.reference.path or not pair.processed.path:
        return {"error": "the row does not name two clips"}
    try:
        with scored(pair.reference, pair.processed, settings=settings) as done:
            score = done.score
    except (InputError, OSError) as error:
        return {"error": str(error)}
    if score.input_error:
        return {"error": score.input_error}
    kinds = [event.kind for event in score.events]
    figures = figures_of(score)
    counts = (score.offset_frames, score.shift_x, score.shift_y, len(score.per_frame["frame"]))
    rest: tuple[Cell, ...] = (*counts, kinds.count("freeze"), kinds.count("drop"), "; ".join(score.warnings))
    return {name: round(value, 6) for name, value in figures.items()} | dict(zip(_LAST_COLUMNS, rest, strict=False))


def _with_viewer_mos(rows: list[Row], scale: ViewerScale) -> list[Row]:
    """Added last, so that the journal's rows serve any curve."""
    figures = [{name: value for name, value in row.items() if isinstance(value, float)} for row in rows]
    scale.check_among(dict.fromkeys(chain(BASIC_METRICS, *figures)))
    scores = list(map(scale.viewer_mos, figures))
    if missing := sum(score is None and "error" not in row for score, row in zip(scores, rows, strict=True)):
        log.warning("%d of %d pairs have no viewer_mos: %s", missing, len(rows), scale.limits)
    return [row | {"viewer_mos": score and round(score, 6)} for row, score in zip(rows, scores, strict=True)]


def _format(table: PairTable, rows: list[Row]) -> str:
    """The table's own columns, less those of an earlier run, and then the results."""
    measures = dict.fromkeys(name for row in rows for name in row if name not in _LAST_COLUMNS)
    names = [*dict.fromkeys((*BASIC_METRICS, *measures)), *_LAST_COLUMNS]
    taken = set(map(name_key, names))
    kept = [index for index, name in enumerate(table.header) if name_key(name) not in taken]
    lines = (
        [*(pair.cells[index] for index in kept), *map(row.get, names)]
        for pair, row in zip(table.pairs, rows, strict=True)
    )
    return format_csv([*(table.header[index] for index in kept), *names], lines)
