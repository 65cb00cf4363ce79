"""Reads the markers of a received clip as the probe does, beside its true PSNR and MOS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from host_tools.media.reader import Clip, open_video
from host_tools.score import PairScore, WindowScore, score_pair
from probe.errors import InputError
from probe.files import StrPath
from probe.j147.detector import Detector
from probe.j147.features import Features, FeatureTracker
from probe.j147.profile import Profile

# The probe's default interval.
INTERVAL_S = 1.0
# Above this nothing was coded, and the exact figure would only bend the fit.
MAX_PSNR_DB = 60.0


@dataclass(frozen=True)
class Sample:
    """One interval of one received clip. Samples of one `clip` are left out together; no lock gives no `features`."""

    clip: str
    height: int
    features: Features | None
    psnr_db: float
    mos: float


def sample_pair(sent: StrPath, received: StrPath, profile: Profile, *, clip: str | None = None) -> list[Sample]:
    """Compare the marked clip `sent` with a recording of it. Intervals with a freeze or a jump are left out."""
    score = true_score(sent, received)
    height = score.processed.format.height
    with open_video(received) as video:
        readings = list(_read_markers(video, profile, score.windows))
    return [
        Sample(clip or str(sent), height, features, min(window.psnr_db, MAX_PSNR_DB), window.mos)
        for window, features in zip(score.windows, readings, strict=True)
        if _undisturbed(window, score)
    ]


def true_score(sent: StrPath, received: StrPath) -> PairScore:
    """Score a recording interval by interval."""
    score = score_pair(sent, received, window_s=INTERVAL_S)
    if score.input_error:
        raise InputError(score.input_error)
    if not score.same_programme:
        raise InputError(f"{received} does not show the programme of {sent}")
    return score


def _read_markers(video: Clip, profile: Profile, windows: Sequence[WindowScore]) -> Iterator[Features | None]:
    detector = Detector.for_size(profile, video.format.width, video.format.height)
    if detector is None:
        raise InputError(f"the pictures of {video.name} are smaller than one block of the profile {profile.name}")
    tracker = FeatureTracker(video.format)
    half_frame_s = float(1 / video.format.rate) / 2
    pictures = video.pictures(chroma=False)
    picture = next(pictures, None)
    for window in windows:
        while picture and picture.time_s + half_frame_s < window.start_s + window.duration_s:
            if picture.luma8.shape != (video.format.height, video.format.width):
                raise InputError(f"the picture size of {video.name} changes; cut it into clips of one size")
            if picture.time_s + half_frame_s >= window.start_s:
                tracker.observe(picture.luma8, detector.observe(picture.luma8))
            picture = next(pictures, None)
        detection = detector.take()
        features = tracker.take(detection.counts.fdr) if detection else None
        yield features if detection and detection.locked else None


def _undisturbed(window: WindowScore, score: PairScore) -> bool:
    end_s = window.start_s + window.duration_s
    return not any(event.time_s < end_s and event.time_s + event.duration_s > window.start_s for event in score.events)
