"""Display times that always rise, from timestamps that may be missing, shuffled, damaged or restarted."""

import itertools
from collections.abc import Iterable, Iterator

import av

# A longer step is a break in the clock, as at a splice, and not a picture that stays up.
MAX_STEP_S = 60.0


def timed(
    frames: Iterable[av.VideoFrame], tick_s: float, period_s: float, *, has_pts: bool
) -> Iterator[tuple[float, av.VideoFrame]]:
    """Yield each frame with its time since the first. Where a stamp cannot be trusted, the step is `period_s`.

    Without `has_pts`, as in AVI, the presentation stamps are FFmpeg's guesses.
    """
    time_s = 0.0
    origin_s: float | None = None
    stamps = _stamped(frames, tick_s) if has_pts else ((_seconds(frame.dts, tick_s), frame) for frame in frames)
    stamped = itertools.chain(stamps, [(None, None)])
    for number, ((stamp_s, frame), (next_s, _)) in enumerate(itertools.pairwise(stamped)):
        assert frame is not None
        before_s, time_s = time_s, time_s + period_s if number else 0.0
        if stamp_s is not None:
            if origin_s is None:
                origin_s = stamp_s - time_s
            elif next_s is not None and before_s < next_s - origin_s <= MAX_STEP_S + before_s:
                # The next stamp fits, so this one is wrong unless it lies between its neighbours.
                limit_s = next_s - origin_s
                fits = before_s < stamp_s - origin_s < limit_s
                time_s = stamp_s - origin_s if fits else min(time_s, (before_s + limit_s) / 2)
            elif before_s < stamp_s - origin_s <= MAX_STEP_S + before_s:
                time_s = stamp_s - origin_s
            else:
                origin_s = stamp_s - time_s
        yield time_s, frame


def _stamped(frames: Iterable[av.VideoFrame], tick_s: float) -> Iterator[tuple[float | None, av.VideoFrame]]:
    """Take presentation stamps, or decoding stamps while those have gone backwards less often."""
    faults = [0, 0]
    last: list[int | None] = [None, None]
    for frame in frames:
        stamps = (frame.pts, frame.dts)
        for kind, (stamp, before) in enumerate(zip(stamps, last, strict=True)):
            if stamp is not None:
                faults[kind] += before is not None and stamp <= before
                last[kind] = stamp
        chosen = frame.pts if frame.pts is not None and faults[0] <= faults[1] else frame.dts
        yield _seconds(chosen, tick_s), frame


def _seconds(stamp: int | None, tick_s: float) -> float | None:
    return None if stamp is None else stamp * tick_s
