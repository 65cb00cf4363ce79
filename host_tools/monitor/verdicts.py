"""The monitor's answer to "which link spoiled the picture?", and its words."""

from dataclasses import dataclass
from typing import Literal

from host_tools.monitor.symptoms import Cause

Scope = Literal["receiver", "shared", "undetermined"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Verdict:
    """A fault that enters after the input `last_good` and by the inputs `first_bad`; `text` says so in plain words.

    It is `located` if one link lies between them. `affected` counts the inputs that show it. The times are the
    monitor's; `video_time_s` is where it was named, in a chain that reads files. `damage` is what lowered a figure,
    where the probe says so: `coding`, `packet_loss` or `freeze`.
    """

    channel: str | None
    last_good: str | None
    first_bad: tuple[str, ...]
    located: bool
    scope: Scope
    cause: Cause
    affected: int
    text: str
    since_ms: int
    until_ms: int
    video_time_s: float | None = None
    damage: str | None = None


def short_name(name: str) -> str:
    """Leave out the input's name where it is the default."""
    return name.removesuffix("/main") if name.count("/") == 2 else name


def describe_place(last_good: str | None, first_bad: tuple[str, ...], *, located: bool) -> str:
    """Say where the fault enters."""
    end = short_name(first_bad[0]) if len(first_bad) == 1 else f"{len(first_bad):,} probes"
    if last_good is None:
        return f"Fault at or before {end}"
    if not located:
        return f"Fault somewhere between {short_name(last_good)} and {end}"
    return f"Fault in the {'link' if len(first_bad) == 1 else 'common path'} from {short_name(last_good)} to {end}"


def describe_scope(scope: Scope, affected: int, heard: int) -> str:
    """Say who sees the fault. `heard` counts the probes that could, or for one receiver the others near it."""
    if scope == "shared":
        who = f"{affected:,} of the {heard:,}" if affected < heard else "both" if heard == 2 else f"all {heard:,}"
        return f"It is shared by {who} probes heard behind it."
    if scope == "undetermined":
        return "No probe beside or behind it can tell whether the fault is shared."
    return "It is at this receiver alone." if heard else "No other probe is beside or behind it."
