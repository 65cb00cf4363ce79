"""The results of a rating test as JSON, as a table for `vqhost fit`, and for reading.

The JSON has `schema` (1), `method`, `best`, `worst`, `warnings` and these keys:

- `clips`: each one's `clip`, `viewers`, `mos` or `dmos`, `variance` and `ci95`, and the same with every viewer under
  `unscreened`.
- `conditions`: the same for each `hrc`, from each viewer's mean over the sources.
- `rejected_viewers`: who was left out.
- `screening`: each viewer's `votes`, those far `above` and `below`, and whether the viewer `fails`.
"""

from dataclasses import asdict

from host_tools.tables import Cell, Listing, format_csv
from host_tools.votes.layouts import Stimulus
from host_tools.votes.opinion import Opinion, Results


def to_record(results: Results) -> dict[str, object]:
    """The JSON form."""
    method, screening = results.ratings.method, results.screening
    viewers = zip(results.ratings.viewers, *asdict(screening).values(), strict=True)
    return {
        "method": method.name,
        "best": method.best,
        "worst": method.worst,
        "clips": [
            {
                **_names(clip.stimulus),
                **_figures(clip.opinion, method.measure),
                "unscreened": _figures(clip.unscreened, method.measure),
            }
            for clip in results.clips
        ],
        "conditions": [
            {"hrc": result.condition, "error_rate": result.error_rate, **_figures(result.opinion, method.measure)}
            for result in results.conditions
        ],
        "rejected_viewers": results.rejected,
        "screening": [dict(zip(("viewer", "votes", "above", "below", "fails"), row, strict=True)) for row in viewers],
        "warnings": results.notes,
    }


def to_csv(results: Results) -> str:
    """A row for each clip or segment."""
    rows = [_names(clip.stimulus) | _figures(clip.opinion, results.ratings.method.measure) for clip in results.clips]
    header = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    return format_csv(header, ([row[key] for key in header] for row in rows))


def overview(results: Results) -> Listing:
    """The test in a few lines."""
    method = results.ratings.method
    rows = [
        ("Method", method.name.upper()),
        ("Scale", f"{method.measure.upper()} from {method.best:g} (best) to {method.worst:g} (worst)"),
        ("Viewers", f"{len(results.ratings.viewers) - len(results.rejected)} of {len(results.ratings.viewers)}"),
        ("Rejected", ", ".join(results.rejected) or "none"),
    ]
    return Listing("Test", (), rows)


def scores(results: Results) -> list[Listing]:
    """The means by clip, and by condition where the table names them."""
    header = ("Viewers", results.ratings.method.measure.upper(), "Variance", "95% interval")
    clips = [(_title(clip.stimulus), *_cells(clip.opinion)) for clip in results.clips]
    conditions = [(result.condition, *_cells(result.opinion)) for result in results.conditions]
    listings = [Listing("Clips", ("Clip", *header), clips), Listing("Conditions", ("Condition", *header), conditions)]
    return [listing for listing in listings if listing.rows]


def viewers(results: Results) -> Listing:
    """The screening of each viewer."""
    rows = [
        (viewer, *map(str, counts), "fails" if fails else "")
        for viewer, *counts, fails in zip(results.ratings.viewers, *asdict(results.screening).values(), strict=True)
    ]
    return Listing("Screening", ("Viewer", "Votes", "Far above", "Far below", "Verdict"), rows)


def _names(stimulus: Stimulus) -> dict[str, Cell]:
    return dict(zip(("clip", "src", "hrc", "error_rate", "start_s"), stimulus, strict=True))


def _figures(opinion: Opinion, measure: str) -> dict[str, Cell]:
    return {"viewers": opinion.viewers, measure: opinion.mean, "variance": opinion.variance, "ci95": opinion.ci95}


def _title(stimulus: Stimulus) -> str:
    return stimulus.clip if stimulus.start_s is None else f"{stimulus.clip} from {stimulus.start_s:g} s"


def _cells(opinion: Opinion) -> list[str]:
    figures = (("", opinion.mean), ("", opinion.variance), ("+/-", opinion.ci95))
    return [str(opinion.viewers), *("-" if value is None else f"{sign}{value:.2f}" for sign, value in figures)]
