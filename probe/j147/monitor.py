"""The marker evidence of one input: lock and FDR, and with a calibration PSNR and MOS."""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from probe.bt1907.pooling import BEST_MOS, WORST_MOS
from probe.evidence import Picture
from probe.j147.calibration import Calibration
from probe.j147.detector import Detection, Detector
from probe.j147.features import FeatureTracker
from probe.j147.freezes import Freezes
from probe.j147.profile import Profile
from probe.j147.tally import FrameReading
from probe.video.frame import VideoFormat

_ROUNDING_S = 1e-6


@dataclass(frozen=True, slots=True)
class MarkerReading:
    """The fields of `Measurement` that markers give. What was not measured is None."""

    marker_lock: bool = False
    fdr: float | None = None
    fdr_region: tuple[float | None, ...] | None = None
    marker_shift_x: int | None = None
    marker_shift_y: int | None = None
    psnr_db: float | None = None
    psnr_uncertainty_db: float | None = None
    mos: float | None = None
    mos_uncertainty: float | None = None
    outside_calibration: bool | None = None


class MarkerMonitor:
    """Takes every picture, and gives a reading for each interval. It lives across format changes."""

    def __init__(
        self, profile: Profile, *, calibration: Calibration | None = None, regions: bool = False, window_s: float = 10.0
    ) -> None:
        if calibration:
            calibration.check_made_for(profile)
        self._profile, self._calibration = profile, calibration
        self._regions, self._window_s = regions, window_s
        self._format: VideoFormat | None = None
        self._detector: Detector | None = None
        self._estimates: _Estimates | None = None

    def observe(self, picture: Picture) -> None:
        """Take the next picture. Its markers are read only if its pixels have been restored."""
        video = picture.frame.format
        if video is not self._format and video != self._format:
            self._format = video
            self._detector = Detector.for_size(self._profile, video.width, video.height)
            self._estimates = _Estimates(self._calibration, video, self._window_s) if self._calibration else None
        if self._detector:
            reading = None if picture.restore else self._detector.observe(picture.frame.luma)
            if self._estimates:
                self._estimates.observe(picture, reading)

    def read(self) -> MarkerReading:
        """Close the interval."""
        detection = self._detector.take() if self._detector else None
        if detection is None:
            return MarkerReading()
        reading = self._detected(detection)
        return self._estimates.added_to(reading, detection.counts.fdr) if self._estimates else reading

    def _detected(self, detection: Detection) -> MarkerReading:
        counts = detection.counts
        if not detection.locked:
            # With equal bits, the FDR of an unmarked picture can be anything, even 0.
            return MarkerReading(fdr=counts.fdr if self._profile.bits == "random" else None)
        return MarkerReading(True, counts.fdr, counts.region_fdr() if self._regions else None, *counts.grid.shift)


class _Interval(NamedTuple):
    """`mos` is that before freezes."""

    end_s: float
    duration_s: float
    mos: float
    mos_uncertainty: float


class _Estimates:
    """Applies a calibration to pictures of one format."""

    def __init__(self, calibration: Calibration, video: VideoFormat, window_s: float) -> None:
        self._calibration, self._height, self._window_s = calibration, video.height, window_s
        self._tracker = FeatureTracker(video)
        self._freezes = Freezes(window_s)
        self._time_s = self._start_s = 0.0
        # The intervals of the window that had an estimate.
        self._history: deque[_Interval] = deque()

    def observe(self, picture: Picture, reading: FrameReading | None) -> None:
        self._time_s += picture.display_time_ms * (1 + picture.frame.skipped) / 1000.0
        self._freezes.observe(picture)
        # The markers of a frozen picture say nothing of the pictures that should be showing.
        if reading and not self._freezes.frozen:
            self._tracker.observe(picture.frame.luma, reading)

    def added_to(self, reading: MarkerReading, fdr: float) -> MarkerReading:
        features = self._tracker.take(fdr)
        duration_s, self._start_s = self._time_s - self._start_s, self._time_s
        while self._history and self._history[0].end_s <= self._time_s - self._window_s + _ROUNDING_S:
            self._history.popleft()
        if not reading.marker_lock:
            return reading
        if features:
            outside = not self._calibration.covers(features, self._height)
            psnr, mos = self._calibration.psnr_db, self._calibration.mos
            estimate = mos.estimate(features), mos.uncertainty(outside=outside)
            self._history.append(_Interval(self._time_s, duration_s, *estimate))
            reading = replace(
                reading,
                psnr_db=psnr.estimate(features),
                psnr_uncertainty_db=psnr.uncertainty(outside=outside),
                outside_calibration=outside,
            )
        coding_mos, uncertainty = self._coding_mos()
        return replace(reading, mos=self._freezes.lower(coding_mos), mos_uncertainty=uncertainty)

    def _coding_mos(self) -> tuple[float, float]:
        """With its uncertainty. The seconds of one scene err alike, so a window's is no smaller than theirs."""
        if not self._history:
            return WORST_MOS, self._calibration.mos.rmse  # The whole window is one freeze.
        total_s = sum(each.duration_s for each in self._history)
        mos = sum(each.duration_s * each.mos for each in self._history) / total_s
        uncertainty = sum(each.duration_s * each.mos_uncertainty for each in self._history) / total_s
        return min(max(mos, WORST_MOS), BEST_MOS), uncertainty
