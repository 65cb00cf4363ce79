"""BT.1907's own alignment, to the letter of clauses 2.2, 2.3 and 2.9 and with none of our additions.

Both clips are kept at R1, on disk. docs/model.md lists the choices that the text leaves open.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cy_kernels.alignment import TICKS_PER_FRAME
from cy_kernels.compare import block_moments, dot_products, squared_error
from cy_kernels.pyramid import Pyramid
from host_tools.score.alignment import TABLE, Alignment
from host_tools.score.disk_rows import Rows
from host_tools.score.first_pass import FirstPass
from host_tools.score.pairing import Pairing
from host_tools.score.pairs import read_again
from host_tools.score.slots import Slots
from probe.alignment.projections import Bytes, Numbers
from probe.bt1907.blockiness import blockiness, edge_figures
from probe.bt1907.jerkiness import repeat_probability
from probe.bt1907.similarity import BLOCK_COUNT, Floats, spatial_features
from probe.errors import InputError
from probe.video.frame import Plane
from probe.video.shift import NO_SHIFT, Shift

# R1 takes 0.5 MB of disk a frame.
MAX_FRAMES = 1800

_R1_WIDTH, _R1_HEIGHT = 960, 540
# Clause 2.2. Its `sim` counts luma in this unit, at which only a wrecked picture falls below the last threshold.
_ANCHORS, _FIRST_THRESHOLD, _LOWERING, _LAST_THRESHOLD = 10, 0.98, 0.98, 0.1
_LUMA_UNIT = 8.0
# Clause 2.3 looks 4 pixels each way, and clause 2.9 moves by as much. At R1 that is 2.
_REACH = 2
_STEPS = range(-_REACH, _REACH + 1)
_MOVES = sorted(itertools.product(_STEPS, _STEPS), key=lambda move: abs(move[0]) + abs(move[1]))
_OFFSETS = [move for move in _MOVES if not (move[0] % _REACH or move[1] % _REACH)]
_BORDER = 2 * _REACH
_UNMATCHED = -1


class Attempt(NamedTuple):
    """The result at one of clause 2.9's positions. `features` has `SpatialFeatures`, blockiness and motion."""

    pairing: Pairing
    features: Floats


def attempts(reference: FirstPass, processed: FirstPass, after_each: Callable[[], object]) -> Iterator[Attempt]:
    """Yield the result at each of the nine positions, of which the clause takes the best."""
    for clip in (reference, processed):
        if len(clip) > MAX_FRAMES:
            raise InputError(f"{clip.clip.name} has over {MAX_FRAMES:,} frames, the limit of --alignment bt1907")
    sent, seen, pyramid = _at_r1(reference), _at_r1(processed), Pyramid(_R1_WIDTH, _R1_HEIGHT, from_r1=True)
    sent_r3 = _at_r3(pyramid, sent, len(reference), NO_SHIFT)
    pixels = np.array([reference.format.width / _R1_WIDTH, reference.format.height / _R1_HEIGHT])
    for offset in _OFFSETS:
        matches = _match_in_time(sent_r3, _at_r3(pyramid, seen, len(processed), offset))
        frames, shifts = _match_in_space(sent, seen, matches, offset, len(reference))
        features = _features(sent, seen, frames, shifts)
        table = np.zeros(len(frames), TABLE)
        table["position"] = table["due_position"] = frames * TICKS_PER_FRAME
        table["step"], table["inside"] = np.diff(table["position"], prepend=0), True
        table["related"], table["repeated"] = matches != _UNMATCHED, repeat_probability(features[:, -1])
        alignment = Alignment(
            Slots.by_number(reference), Slots.by_number(processed), table, bool(table["related"].any())
        )
        yield Attempt(Pairing(alignment, np.rint(shifts * pixels).astype(np.int64), literal=True), features)
        after_each()


def _at_r1(clip: FirstPass) -> Rows:
    rows, pyramids = Rows((np.uint8, (_R1_HEIGHT, _R1_WIDTH))), {}
    with read_again(clip, np.arange(len(clip)), chroma=False) as pictures:
        for picture in pictures:
            luma = picture.luma8
            if luma.shape not in pyramids:
                pyramids[luma.shape] = Pyramid(luma.shape[1], luma.shape[0], keep_r1=True)
            pyramids[luma.shape].scan(luma)
            rows.append(pyramids[luma.shape].r1)
    return rows


class _AtR3(NamedTuple):
    """Each frame as a row, with its mean and variance."""

    rows: Bytes
    means: Floats
    variances: Floats

    def covariances(self, number: int, other: "_AtR3", part: range) -> Floats:
        products = np.empty((2, len(part)), np.int64)
        banks = np.hsplit(other.rows[part.start : part.stop], 2)
        for query, bank, out in zip(np.split(self.rows[number], 2), banks, products, strict=True):
            dot_products(query, bank, out)
        means = self.means[number] * other.means[part.start : part.stop]
        return np.asarray(products.sum(axis=0) / self.rows.shape[1] - means)


def _at_r3(pyramid: Pyramid, clip: Rows, count: int, offset: Shift) -> _AtR3:
    rows = []
    for number in range(count):
        pyramid.scan(clip[number], *offset)
        rows.append(pyramid.r3.flatten())
    return _AtR3(np.array(rows), *np.array([(row.mean(), row.var()) for row in rows]).T)


def _match_in_time(sent: _AtR3, seen: _AtR3) -> Numbers:
    """Clause 2.2: match an anchor frame, split both clips there, and do the same on each side."""
    matches = np.full(len(seen.rows), _UNMATCHED)
    parts = [(range(len(sent.rows)), range(len(seen.rows)))]
    while parts:
        frames, pictures = parts.pop()
        if frames and pictures and (pair := _good_pair(sent, seen, frames, pictures)):
            frame, picture = pair
            matches[picture] = frame
            # The frame belongs to both sides, since it may be shown again.
            parts.append((range(frames.start, frame + 1), range(pictures.start, picture)))
            parts.append((range(frame, frames.stop), range(picture + 1, pictures.stop)))
    return matches


def _good_pair(sent: _AtR3, seen: _AtR3, frames: range, pictures: range) -> tuple[int, int] | None:
    """The first anchor, from the middle outwards, whose best pair passes the threshold as that is lowered."""
    places = np.unique(np.linspace(0, len(frames) - 1, _ANCHORS + 2)[1:-1].round().astype(int)).tolist()
    tried = []
    for place in sorted(places, key=lambda place: abs(2 * place - len(frames))):
        anchor = frames[place]
        covariances = sent.covariances(anchor, seen, pictures)
        errors = _errors(covariances, sent.variances[anchor], seen.variances[pictures.start : pictures.stop])
        picture = pictures[_least(errors, place * len(pictures) // len(frames))]
        near = range(max(frames.start, anchor - _ANCHORS), min(frames.stop, anchor + _ANCHORS + 1))
        covariances = seen.covariances(picture, sent, near)
        errors = _errors(covariances, sent.variances[near.start : near.stop], seen.variances[picture])
        similarity = math.exp(-errors.min() / _LUMA_UNIT**2)
        tried.append((similarity, (near[_least(errors, anchor - near.start)], picture)))
        if similarity >= _FIRST_THRESHOLD:
            break
    threshold = _FIRST_THRESHOLD
    while threshold >= _LAST_THRESHOLD:
        if good := [pair for similarity, pair in tried if similarity >= threshold]:
            return good[0]
        threshold *= _LOWERING
    return None


def _errors(covariances: Floats, sent_variances: Floats | float, seen_variances: Floats | float) -> Floats:
    """Equation 2.1's mean squared difference, with the best gain and offset."""
    return np.maximum(sent_variances - covariances**2 / np.maximum(seen_variances, 1e-9), 0.0)


def _least(errors: Floats, expected: int) -> int:
    ties = np.flatnonzero(errors <= errors.min() + 1e-9)
    return int(ties[np.abs(ties - expected).argmin()])


def _match_in_space(sent: Rows, seen: Rows, matches: Numbers, offset: Shift, count: int) -> tuple[Numbers, Numbers]:
    """Clause 2.3. An unmatched picture keeps the last shift, and takes the closer of its neighbours' frames."""
    matched = np.flatnonzero(matches != _UNMATCHED)
    frames, shifts, move = matches.copy(), np.empty((len(matches), 2), np.int64), NO_SHIFT
    for number, frame in enumerate(matches.tolist()):
        picture = seen[number]
        if frame == _UNMATCHED:
            after = int(matched.searchsorted(number))
            choices = matches[matched[max(0, after - 1) : after + 1]].tolist() or [min(number, count - 1)]
            frames[number] = min((_cost(sent[choice], picture, offset, move), choice) for choice in choices)[1]
        else:
            original = sent[frame]
            least = _cost(original, picture, offset, move)
            for other in _MOVES:
                # The cost is never below the size of the move, which rules most of them out.
                if abs(other[0]) + abs(other[1]) < least and (cost := _cost(original, picture, offset, other)) < least:
                    least, move = cost, other
        shifts[number] = offset[0] + move[0], offset[1] + move[1]
    return frames, shifts


def _cost(original: Plane, picture: Plane, offset: Shift, move: Shift) -> float:
    inner = original[_BORDER:-_BORDER, _BORDER:-_BORDER]
    moved = picture[_BORDER + offset[1] + move[1] :, _BORDER + offset[0] + move[0] :][: len(inner), : inner.shape[1]]
    return math.sqrt(squared_error(inner, moved) / inner.size) + abs(move[0]) + abs(move[1])


def _features(sent: Rows, seen: Rows, frames: Numbers, shifts: Numbers) -> Floats:
    original, picture = (Pyramid(_R1_WIDTH, _R1_HEIGHT, from_r1=True) for _ in range(2))
    moments, rows = np.empty((3, BLOCK_COUNT)), []
    for number, (frame, shift) in enumerate(zip(frames.tolist(), shifts.tolist(), strict=True)):
        original.scan(sent[frame])
        picture.scan(seen[number], *shift)
        block_moments(original.r2, picture.r2, moments)
        own = edge_figures(original)
        blocks = blockiness(edge_figures(picture), own.native_delta, own.upscaled_delta)
        rows.append((*spatial_features(*moments), blocks, picture.motion))
    return np.array(rows)
