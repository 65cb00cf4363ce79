"""Hands each frame to the matchers, with what each of them has found of the presentation undone."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from probe.evidence import Matcher, Picture
from probe.meter.scanner import LIVE_EDGE_PERIOD, Scanner
from probe.presentation.matrix import MatrixRestorer
from probe.presentation.presentation import PLAIN, Presentation
from probe.presentation.restorer import Restorer
from probe.video.frame import Frame, VideoFormat
from probe.video.shift import NO_SHIFT, Shift


class _Lane:
    """Restores and scans the frames for one matcher."""

    def __init__(self, presentation: Presentation, video: VideoFormat, edges_within_s: float) -> None:
        self.undoes = presentation, video
        self.matrix = MatrixRestorer(presentation.matrix, video) if presentation.matrix else None
        self._restorer = None if replace(presentation, matrix=None).plain else Restorer(presentation, video)
        self.restores = self._restorer is not None
        scanned = self._restorer.format if self._restorer else video
        edge_period = max(1.0, min(LIVE_EDGE_PERIOD, edges_within_s * float(scanned.rate)))
        self._scanner = Scanner(scanned, edge_period)
        self._reducing = edge_period > 1

    def pictures(self, frame: Frame, number: int, shift: Shift, covered_bands: bytes) -> Iterator[Picture]:
        if self._reducing and self._restorer and self._restorer.can_reduce:
            yield self._scanner.scan_reduced(self._restorer.reduce(frame, number, shift), shift, covered_bands)
            return
        for restored in self._restorer.restore(frame, number) if self._restorer else (frame,):
            yield self._scanner.scan(restored, shift, covered_bands)


class MatcherFeed:
    """`matchers` come best first. Edges are taken of only some pictures, but at least once in `edges_within_s`."""

    def __init__(self, matchers: Iterable[Matcher], edges_within_s: float = 0.0) -> None:
        self._matchers, self._edges_within_s = list(matchers), edges_within_s
        self._lanes: dict[int, _Lane] = {}
        self._number = -1

    def feed(self, frame: Frame) -> Iterator[Picture]:
        """Yield what the best matcher sees of the frame: a picture, none while half of one has come, or two fields."""
        self._number += 1 + frame.skipped
        for index, ((presentation, shift), matchers) in enumerate(self._groups(frame.format)):
            lane = self._lanes.get(index)
            if not lane or lane.undoes != (presentation, frame.format):
                lane = self._lanes[index] = _Lane(presentation, frame.format, self._edges_within_s)
            if not (shown := lane.matrix.restore(frame) if lane.matrix else frame):
                continue
            as_shown = not lane.restores and shift == NO_SHIFT
            for matcher in () if as_shown else matchers:
                matcher.glimpse(shown, self._number, None)
            for picture in lane.pictures(shown, self._number, shift, matchers[0].covered_bands if matchers else b""):
                for matcher in matchers:
                    if as_shown:
                        matcher.glimpse(shown, self._number, picture.pyramid.r2)
                    matcher.observe(picture)
                if not index:
                    yield picture

    def _groups(self, video: VideoFormat) -> list[tuple[tuple[Presentation, Shift], list[Matcher]]]:
        """Matchers nearly always agree, and then share one pass over the pixels."""
        groups: list[tuple[tuple[Presentation, Shift], list[Matcher]]] = []
        for matcher in self._matchers:
            # Tuples compare by identity first, which is far cheaper than hashing a presentation.
            undone = matcher.presentation_of(video), matcher.shift
            for other, members in groups:
                if other == undone:
                    members.append(matcher)
                    break
            else:
                groups.append((undone, [matcher]))
        return groups or [((PLAIN, NO_SHIFT), [])]
