"""What one report says about its picture, and which of its figures may be set against another's."""

import math
from dataclasses import astuple, dataclass
from typing import Literal, NamedTuple

from host_tools.monitor.decoding import Reading
from probe.config.settings import AlarmSettings
from probe.errors import InputError
from probe.meter.alarms import FAULT_SHARE

Outage = Literal["no_signal", "black", "freeze", "wrong_programme"]
Defect = Literal["field_order", "colour"]
Cause = Outage | Defect | Literal["mos", "fdr", "lock_lost", "evidence_lost"]

# Worst first.
OUTAGES: dict[Outage, str] = {
    "no_signal": "there is no signal",
    "black": "the picture is black",
    "freeze": "the picture is frozen",
    "wrong_programme": "it shows another programme",
}
# Faults that the probe raises an alarm for, and that a MOS of luma does not show.
DEFECTS: dict[Defect, str] = {"field_order": "the fields are in the wrong order", "colour": "the colours are wrong"}
# What lowered a figure, by the `cause` of a report.
DAMAGE = {"coding": "coding", "packet_loss": "packet loss", "freeze": "freezes"}
# Why a picture is not rated, by the `mos_withheld` of a report.
_WITHHELD = {"menu": "a menu covers the picture", "presentation": "its presentation is still being found"}
CAUSES: tuple[Cause, ...] = (*OUTAGES, *DEFECTS, "mos", "fdr", "lock_lost", "evidence_lost")


def accounts_for(upstream: str, cause: str) -> bool:
    """Say whether a fault with the cause `upstream` explains one with `cause` behind it.

    A poor picture does not account for having none, nor wrong colours for a poor picture. A sketch that comes back is
    found upstream first.
    """
    if upstream in DEFECTS:
        return cause == upstream
    if upstream == "evidence_lost":
        return cause in ("evidence_lost", "lock_lost")
    return upstream in OUTAGES or cause not in OUTAGES


def defect_of(cause: str) -> str:
    """Return the cause if it is a defect, or "". Other causes at neighbouring inputs may be symptoms of one fault."""
    return cause if cause in DEFECTS else ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Thresholds:
    """A figure is a fault if it is poor, or if it is not good and has worsened by a step over one link."""

    good_mos: float = 4.0
    poor_mos: float = AlarmSettings.low_mos
    mos_step: float = 0.5
    good_fdr: float = 0.25
    poor_fdr: float = AlarmSettings.high_fdr
    fdr_step: float = 0.1

    def __post_init__(self) -> None:
        if not 1 <= self.poor_mos <= self.good_mos <= 5:
            raise InputError("the poor and the good MOS lie between 1 and 5, the poor one not above the good one")
        if not 0 <= self.good_fdr <= self.poor_fdr <= 1:
            raise InputError("the good and the poor FDR lie between 0 and 1, the good one not above the poor one")
        if not (self.mos_step > 0 and self.fdr_step > 0 and all(map(math.isfinite, astuple(self)))):
            raise InputError("the steps of MOS and FDR must be numbers above 0")


class Figure(NamedTuple):
    """A MOS or an FDR. Only figures of one `scale` compare; `merit` and its limits rise with quality.

    `uncertainty` is its standard error. A verdict needs the figure to be that far beyond a limit.
    """

    cause: Literal["mos", "fdr"]
    scale: tuple[str, str | None, str | None]
    merit: float
    good: float
    poor: float
    step: float
    uncertainty: float = 0.0

    def step_from(self, before: "Figure") -> float:
        """The least fall from `before` that counts: the step, or the standard error of their difference."""
        return max(self.step, math.hypot(self.uncertainty, before.uncertainty))

    def describe(self, before: "Figure | None" = None) -> str:
        """Put the figure into words, or its change since `before`."""
        if self.cause == "fdr":
            change = f"rises from {-before.merit:.2f} to" if before else "is"
            return f"FDR {change} {-self.merit:.2f}"
        change = f"falls from {before.merit:.1f} to" if before else "is"
        return f"MOS {change} {self.merit:.1f} ({self.scale[1] or 'source not stated'})"


class View(NamedTuple):
    """What a probe sees. Of its `figures`, best evidence first, the first `trusted` may show a fault.

    `excused` are the outages that are part of the programme. `held`, `lost` and `unlocked` name kinds of evidence; one
    that is only `unlocked` may still be searching for its first lock. `damage` is a key of `DAMAGE`.
    `unrated` says why the probe itself gives no rating, which is no fault.
    """

    outage: Outage | None
    excused: tuple[Outage, ...]
    figures: tuple[Figure, ...]
    trusted: int
    held: tuple[str | None, ...]
    lost: tuple[str, ...]
    unlocked: tuple[str, ...]
    defects: tuple[Defect, ...]
    damage: str | None
    sketch_state: str | None
    unrated: str | None

    def beside(self, other: "View") -> tuple[Figure, Figure] | None:
        """Return the best figure that both have on one scale: this one's, then the other's."""
        pairs = ((own, theirs) for own in self.figures for theirs in other.figures if own.scale == theirs.scale)
        return next(pairs, None)


def view_of(reading: Reading, profile: str | None, interval_s: float, thresholds: Thresholds) -> View:
    """Read one report of an input that uses the marker `profile`."""
    alarms = reading.alarms.split(",") if reading.alarms else []
    by_markers = reading.mos_source == "marker"
    by_original = reading.mos is not None and not by_markers
    # What keeps a picture from being compared with its original spoils its markers too.
    unrated = None if by_original else _why_unrated(reading)
    figures = () if unrated else _figures(reading, profile, thresholds)
    # Other programmes may carry the same markers, so only a MOS against the original makes up for a lost lock.
    locks = {} if by_original or unrated else {"reference": reading.reference_lock, "sketch": reading.sketch_lock}
    mismatched = "sketch" if reading.sketch_state == "not_matching" else None
    lost = [source for source in locks if f"{source}_lost" in alarms or source == mismatched]
    if reading.marker_lock is False and not (figures or unrated):
        lost.append("marker")
    excused: list[Outage] = ["freeze"] if reading.source_still else []
    if reading.source_black:
        excused.append("black")
    if reading.mos_withheld == "menu":
        # As at the probe, only a lost signal is a fault while the viewer has a menu up.
        excused, alarms = ["black", "freeze"], [name for name in alarms if name == "no_signal"]
    return View(
        outage=_outage(reading, alarms, reading.duration_s or interval_s, excused),
        excused=tuple(excused),
        figures=figures,
        # Markers wear off before the picture does, so a MOS from better evidence overrules them.
        trusted=len(figures) if by_markers else min(1, len(figures)),
        held=(reading.mos_source, "marker" if reading.marker_lock else None),
        lost=tuple(lost),
        unlocked=tuple(source for source, lock in locks.items() if lock is False) if locks else (),
        defects=tuple(defect for defect in DEFECTS if defect in alarms) if alarms else (),
        damage=reading.cause if reading.cause in DAMAGE else None,
        sketch_state=reading.sketch_state,
        unrated=unrated,
    )


def _why_unrated(reading: Reading) -> str | None:
    if reading.mos_withheld:
        return _WITHHELD.get(reading.mos_withheld, "the probe withholds its MOS")
    return "it is in standby" if reading.standby else "it is changing channel" if reading.tuning else None


def _figures(reading: Reading, profile: str | None, thresholds: Thresholds) -> tuple[Figure, ...]:
    figures = []
    if reading.mos is not None:
        scale = ("mos", reading.mos_source, profile if reading.mos_source == "marker" else None)
        limits = (thresholds.good_mos, thresholds.poor_mos, thresholds.mos_step)
        figures.append(Figure("mos", scale, reading.mos, *limits, reading.mos_uncertainty or 0.0))
    if reading.fdr is not None and reading.marker_lock is not False:
        limits = (-thresholds.good_fdr, -thresholds.poor_fdr, thresholds.fdr_step)
        figures.append(Figure("fdr", ("fdr", None, profile), -reading.fdr, *limits))
    return tuple(figures)


def _outage(reading: Reading, alarms: list[str], duration_s: float, excused: list[Outage]) -> Outage | None:
    if not (alarms or reading.no_signal_s or reading.black_s or reading.frozen_s):
        return None
    for outage, seconds in zip(OUTAGES, (reading.no_signal_s, reading.black_s, reading.frozen_s, None), strict=True):
        if outage not in excused and (outage in alarms or (seconds or 0.0) >= FAULT_SHARE * duration_s):
            return outage
    return None
