"""Adds to each measurement of one spell of a channel what its counts and its damage say."""

from collections import deque
from dataclasses import replace

from probe.alignment.damage import Damage
from probe.diagnosis.cause import find_cause
from probe.diagnosis.no_parse import LossCalibration, LossRate
from probe.diagnosis.visible_losses import LATE_S, VisibleLosses
from probe.measurement import Measurement

# A MOS below "good" gets a cause.
GOOD_MOS = 4.0


class Diagnosis:
    """With a `calibration`, packet counts give the PSNR where nothing else does."""

    def __init__(self, window_s: float, calibration: LossCalibration | None = None) -> None:
        self._window_s, self._calibration = window_s, calibration
        self._recent: deque[Measurement] = deque()
        self._visible = VisibleLosses(window_s)
        self._loss_rate = LossRate()

    def complete(self, seen: Measurement, damage: Damage | None, alarm_mos: float = GOOD_MOS) -> Measurement:
        """Take the next measurement, timed as `damage` is. A MOS that can keep an alarm raised also gets a cause."""
        self._recent.append(seen)
        while self._recent[0].video_time_s <= seen.video_time_s - self._window_s - LATE_S:
            self._recent.popleft()
        if seen.ts_packets is not None:
            seen = self._with_packet_psnr(self._with_visible_losses(seen, damage))
        if seen.mos is not None and seen.mos < max(GOOD_MOS, alarm_mos):
            seen = replace(seen, cause=find_cause(damage, self._recent))
        return seen

    def _with_visible_losses(self, seen: Measurement, damage: Damage | None) -> Measurement:
        found = self._visible.update(seen, damage)
        if damage is None:
            return seen
        rate = self._visible.in_window / min(self._window_s, seen.video_time_s)
        return replace(seen, visible_losses=found, visible_loss_rate=rate)

    def _with_packet_psnr(self, seen: Measurement) -> Measurement:
        if self._calibration is None:
            return seen
        rate = self._loss_rate.update(seen.duration_s, seen.ts_video_packets_lost, seen.video_bit_rate)
        if rate is None or not seen.frames or seen.psnr_db is not None or seen.mos is not None:
            return seen
        return replace(
            seen,
            psnr_db=self._calibration.psnr_db(rate),
            psnr_source="packets",
            psnr_uncertainty_db=self._calibration.uncertainty_db(rate),
            outside_calibration=not self._calibration.covers(rate),
        )
