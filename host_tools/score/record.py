"""A score as JSON and as rows of CSV."""

from collections.abc import Iterator
from dataclasses import asdict

from host_tools.score.result import ClipFacts, PairScore
from host_tools.tables import csv_line
from probe.j149.viewer_scale import MOS_METRIC, ViewerScale

SCHEMA = 1

_DIGITS = 6


def figures_of(score: PairScore) -> dict[str, float]:
    """Each measure, under the name of its column in a batch."""
    return {MOS_METRIC: score.mos, "psnr_db": score.psnr_db, **score.metrics}


def to_record(score: PairScore, scale: ViewerScale | None = None) -> dict[str, object]:
    """The JSON form."""
    return {
        "schema": SCHEMA,
        "mos": score.mos,
        "viewer_mos": scale.viewer_mos(figures_of(score)) if scale else None,
        "psnr_db": score.psnr_db,
        "offset_frames": score.offset_frames,
        "shift_x": score.shift_x,
        "shift_y": score.shift_y,
        **{key: value for key, value in asdict(score.undone).items() if value is not None},
        "colour_error": score.colour_error,
        "gain": score.gain,
        "level": score.level,
        "same_programme": score.same_programme,
        "validated": score.validated,
        "frames": len(score.per_frame["frame"]),
        **score.metrics,
        "losses": score.losses._asdict(),
        "windows": [asdict(window) | {"losses": window.losses._asdict()} for window in score.windows],
        "events": [asdict(event) for event in score.events],
        "reference": _clip_record(score.reference),
        "processed": _clip_record(score.processed),
        "notes": score.notes,
        "warnings": score.warnings,
        "input_error": score.input_error,
    }


def per_frame_lines(score: PairScore) -> Iterator[str]:
    """The per-frame table, a line at a time."""
    yield csv_line(score.per_frame)
    for row in zip(*score.per_frame.values(), strict=True):
        yield csv_line(round(value.item(), _DIGITS) if value.dtype.kind == "f" else value.item() for value in row)


def _clip_record(clip: ClipFacts) -> dict[str, object]:
    video = asdict(clip.format) | {"rate": float(clip.format.rate)}
    return {
        "name": clip.name,
        **video,
        "frames": clip.frames,
        "duration_s": clip.duration_s,
        "programme": clip.programme,
    }
