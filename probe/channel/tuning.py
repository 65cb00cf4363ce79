"""What an input is tuned to, and how that is learnt."""

from dataclasses import dataclass
from typing import Literal, Protocol

from probe.video.frame import Frame, NoSignal


@dataclass(frozen=True, slots=True, eq=False)
class Tuning:
    """One spell of viewing. Pictures are measured only while `watching`; `zap_time_s` is the wait that led to it."""

    channel: str | None
    state: Literal["watching", "tuning", "standby"] = "watching"
    zap_time_s: float | None = None


class Tuner(Protocol):
    """`tuning` is replaced by another object whenever a new spell starts."""

    @property
    def tuning(self) -> Tuning: ...

    def follow(self, item: Frame | NoSignal) -> None:
        """Take the input's next item, which then belongs to `tuning`."""


def duration_s(item: Frame | NoSignal) -> float:
    """How far an item moves the input's time."""
    if isinstance(item, NoSignal):
        return item.duration_s
    return (1 + item.skipped) * item.format.rate.denominator / item.format.rate.numerator
