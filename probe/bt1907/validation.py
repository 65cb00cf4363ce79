"""The formats that BT.1907 was validated on (Annex 1, clause 1)."""

from fractions import Fraction

from probe.video.frame import VideoFormat

MODEL_SIZE = (1920, 1080)
VALIDATED_RATES = (Fraction(25), Fraction(30000, 1001))


def is_validated(video: VideoFormat) -> bool:
    """Whether the size and frame rate are among those of the validation tests."""
    return (video.width, video.height) == MODEL_SIZE and any(abs(video.rate - rate) < 0.05 for rate in VALIDATED_RATES)
