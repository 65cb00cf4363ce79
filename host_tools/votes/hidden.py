"""ACR with a hidden reference: each vote relative to the same viewer's vote for the original."""

import re
from fnmatch import fnmatchcase

from host_tools.votes.layouts import Stimulus
from host_tools.votes.ratings import Floats
from probe.errors import InputError

_USUAL_NAME = re.compile(r"^0+$|(^|[\W_])(hrc_?0+|ref|reference|orig|original)($|[\W_])", re.IGNORECASE)


def differential_votes(votes: dict[Stimulus, Floats], best: float, pattern: str | None) -> dict[Stimulus, Floats]:
    """Vote minus reference plus `best`, for each stimulus but the references, which match `pattern` if given."""
    references: dict[str, Stimulus] = {}
    for stimulus in votes:
        if _is_reference(stimulus, pattern):
            first = references.setdefault(_source(stimulus), stimulus)
            if first != stimulus:
                raise InputError(f"both {first.clip!r} and {stimulus.clip!r} look like the reference; give --reference")
    differences = {}
    for stimulus, row in votes.items():
        reference = references.get(_source(stimulus))
        if reference is None:
            raise InputError(f"{stimulus.clip!r} has no hidden reference; name the references with --reference PATTERN")
        if stimulus != reference:
            differences[stimulus] = row - votes[reference] + best
    if not differences:
        raise InputError("every clip is a reference")
    return differences


def _source(stimulus: Stimulus) -> str:
    if stimulus.source is None:
        raise InputError("a test with a hidden reference needs a column 'src' that names the source of each clip")
    return stimulus.source


def _is_reference(stimulus: Stimulus, pattern: str | None) -> bool:
    if pattern is None:
        return _USUAL_NAME.search(stimulus.condition or stimulus.clip) is not None
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in (stimulus.clip, stimulus.condition or ""))
