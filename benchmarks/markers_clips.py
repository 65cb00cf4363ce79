"""The corpus clips as the marker benchmarks take them."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from benchmarks.corpus import marked, prepared

SECONDS = 2


@dataclass(frozen=True)
class Format:
    """A format to bring the clips to. A `rate` of None keeps each clip's own."""

    size: tuple[int, int]
    rate: Fraction | None = None
    pixel_format: str = "yuv420p"

    def unmarked(self, clip: str) -> Path:
        return prepared(clip, size=self.size, seconds=SECONDS, rate=self.rate, pixel_format=self.pixel_format)

    def marked(self, clip: str, profile_name: str) -> Path:
        return marked(self.unmarked(clip), profile_name)


HD = Format((1920, 1080))
# J.147 Table III.1.
APPENDIX_III = Format((704, 480), Fraction(30), "yuv422p")
