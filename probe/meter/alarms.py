"""Turns measurements into alarms, with hold times and hysteresis. Time is the video's own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from probe.config.settings import AlarmSettings
from probe.measurement import AlarmName, Measurement

# Freeze, black and no signal must fill this share of an interval; a re-encoded freeze stirs at each key frame.
FAULT_SHARE = 0.75
# Hold times are sums of frame durations, which fall short of a whole second by rounding.
_TOLERANCE_S = 0.02


class Change(NamedTuple):
    """An alarm's new state. Its cause began `age_s` ago."""

    name: AlarmName
    raised: bool
    age_s: float
    value: float | None


class _Condition(NamedTuple):
    name: AlarmName
    holds: bool
    hold_s: float
    value: float | None = None


@dataclass
class _State:
    raised: bool = False
    contrary_s: float = 0.0


class Alarms:
    """The alarms of one input. `settings` may be replaced at any time."""

    def __init__(self, settings: AlarmSettings) -> None:
        self.settings = settings
        self._states: dict[AlarmName, _State] = {}
        self._sketch_seen = False

    @property
    def raised(self) -> list[AlarmName]:
        return [name for name, state in self._states.items() if state.raised]

    def update(self, measurement: Measurement) -> list[Change]:
        """Return the alarms that this interval raised or cleared.

        An alarm that the interval says nothing about keeps its state: losing the picture does not mend it.
        """
        self._sketch_seen |= bool(measurement.sketch_lock)
        changes = []
        for condition in self._conditions(measurement):
            state = self._states.setdefault(condition.name, _State())
            state.contrary_s = 0.0 if condition.holds == state.raised else state.contrary_s + measurement.duration_s
            needed_s = self.settings.clear_s if state.raised else condition.hold_s
            if condition.holds != state.raised and state.contrary_s >= needed_s - _TOLERANCE_S:
                changes.append(Change(condition.name, condition.holds, state.contrary_s, condition.value))
                state.raised, state.contrary_s = condition.holds, 0.0
        return changes

    def _conditions(self, seen: Measurement) -> Iterator[_Condition]:
        limits, raised = self.settings, self.raised
        most_s = FAULT_SHARE * seen.duration_s
        yield _Condition("no_signal", seen.no_signal_s >= most_s, limits.no_signal_hold_s, seen.no_signal_s)
        if seen.frozen_s is not None:
            yield _Condition(
                "freeze", seen.frozen_s >= most_s and not seen.source_still, limits.freeze_hold_s, seen.frozen_s
            )
        if seen.black_s is not None:
            yield _Condition(
                "black", seen.black_s >= most_s and not seen.source_black, limits.black_hold_s, seen.black_s
            )
        if seen.mos is not None:
            floor = limits.low_mos + (limits.low_mos_hysteresis if "low_mos" in raised else 0.0)
            yield _Condition("low_mos", seen.mos < floor, limits.low_mos_hold_s, seen.mos)
        if seen.fdr is not None and seen.marker_lock:
            ceiling = limits.high_fdr - (limits.high_fdr_hysteresis if "high_fdr" in raised else 0.0)
            yield _Condition("high_fdr", seen.fdr > ceiling, limits.high_fdr_hold_s, seen.fdr)
        if seen.frames:
            yield from self._lock_conditions(seen)

    def _lock_conditions(self, seen: Measurement) -> Iterator[_Condition]:
        hold_s = self.settings.lock_lost_hold_s
        if seen.marker_lock is not None:
            yield _Condition("marker_lost", not seen.marker_lock, hold_s, seen.fdr)
        if seen.reference_lock is not None:
            yield _Condition("reference_lost", not seen.reference_lock, hold_s)
        # A channel may have no sketch, and the video may lag it by half a minute: only a lock can be lost.
        if seen.sketch_lock is not None:
            yield _Condition("sketch_lost", self._sketch_seen and not seen.sketch_lock, hold_s)
