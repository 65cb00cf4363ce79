"""Messages that are lost, late, doubled, malformed or far too many."""

import gc
import tracemalloc

import numpy as np
import pytest

from probe.sketch import wire
from probe.sketch.inbox import MAX_STREAMS, MAX_WAITING, Inbox
from probe.sketch.matcher import SketchMatcher
from tests.support.pictures import noisy
from tests.support.sketches import Post, messages_of, posted, watch

pytestmark = pytest.mark.host


def relabelled(message, identity, first=None):
    """A sound message with the same content, of another stream or for other frames."""
    header = wire.check(message)
    changed = header._replace(info=header.info._replace(identity=identity), first=first or header.first)
    return wire.pack(changed, wire.unpack(header, message))


def results(reports):
    return [(report.mos, report.psnr_db, report.sketch_coverage) for report in reports]


@pytest.mark.parametrize("kbps", [10, 56, 256])
@pytest.mark.parametrize("lost", [(0, 9), (3, 4), (7, 15)], ids=str)
def test_lost_messages_lower_the_coverage_and_leave_the_mos(bikes, kbps, lost):
    posts = posted(bikes.messages(kbps), -2)
    reports = watch(bikes.seen, [post for number, post in enumerate(posts) if number not in lost])
    assert all(report.sketch_lock for report in reports[1:])
    assert reports[-1].sketch_coverage == pytest.approx(1 - 24 / 250, abs=0.02)
    assert reports[-1].mos == pytest.approx(watch(bikes.seen, posts)[-1].mos, abs=0.1)


def test_late_and_doubled_messages_lose_nothing(bikes):
    posts, matcher = posted(bikes.messages(), -0.5), SketchMatcher(10.0)
    late = [Post(time_s + 1.2 * (number in (3, 8, 9, 14)), message) for number, (time_s, message) in enumerate(posts)]
    again = [Post(time_s + 0.3, message) for time_s, message in late[:15]]
    report, plain = watch(bikes.seen, late + again, matcher=matcher)[-1], watch(bikes.seen, posts)[-1]
    assert report.sketch_coverage == pytest.approx(1.0)
    assert report.mos == pytest.approx(plain.mos, abs=0.03)
    assert matcher.dropped == 15


def test_bad_messages_are_counted_and_change_nothing(bikes):
    posts, matcher = posted(bikes.messages()[:10]), SketchMatcher(10.0)
    good = posts[5].message
    bad = [b"", b"VQSK", b'{"mos": 5}', good[:-1], good[:99] + b"?" + good[100:], good + bytes(5_000_000)]
    reports = watch(bikes.seen[:100], posts + [Post(1.5, payload) for payload in bad], matcher=matcher)
    assert results(reports) == results(watch(bikes.seen[:100], posts))
    assert matcher.dropped == len(bad)


def test_a_flood_of_sound_messages_does_not_crowd_out_the_programme(bikes, bunny):
    posts, matcher = posted(bikes.messages()), SketchMatcher(10.0)
    flood = [Post(1.5 + n / 1000, relabelled(bunny.messages()[n % 10], n)) for n in range(3000)]
    assert results(watch(bikes.seen[:125], posts + flood, matcher=matcher)) == results(watch(bikes.seen[:125], posts))
    assert matcher.dropped > 2500


def test_a_flood_takes_no_more_memory_the_longer_it_lasts(bikes):
    inbox, message, sizes = Inbox(), bikes.messages(256)[0], []
    tracemalloc.start()
    try:
        for second in range(12):
            for n in range(150 * second, 150 * second + 150):
                inbox.receive(relabelled(message, n % 50, 12 * n))
            inbox.update(second, None, 0)
            gc.collect(0)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(sizes[6:]) < max(sizes[:6]) + 100_000 < 12_000_000
    assert len(list(inbox.candidates(12))) == MAX_STREAMS
    assert inbox.dropped > 12 * 150 - 12 * 20 - 2 * MAX_WAITING - 1


@pytest.mark.parametrize("seed", range(4))
def test_sound_messages_full_of_noise_do_no_harm(bikes, seed):
    """They belong to the stream that is followed, so every stage of the measurement gets them."""
    rng, posts = np.random.default_rng(seed), posted(bikes.messages([10, 56, 256, 256][seed])[:14])
    for number in range(4, 14):
        header = wire.check(posts[number].message)
        codes = wire.unpack(header, posts[number].message)
        parts = [rng.integers(0, 256, part.shape, np.uint8) for part in (codes.octets, codes.symbols)]
        noise = wire.Codes(*(part | 255 * (seed == 3) for part in parts))
        posts[number] = posts[number]._replace(message=wire.pack(header, noise))
    reports = watch(bikes.seen[:150], posts)
    assert all(1 <= report.mos <= 5 for report in reports if report.mos is not None)
    assert (reports[0].sketch_lock, reports[-1].sketch_lock) == (True, False)


@pytest.fixture(scope="module")
def one_small_thing_moves(bikes):
    """Under a fixed camera, any frame fits any picture nearly as well as its own."""
    sent = [bikes.sent[0].copy() for _ in range(150)]
    for number, picture in enumerate(sent):
        picture[120:200, 260:360] = 255 - bikes.sent[140][100:180, 3 * number :][:, :100]
    return [noisy(picture, 2, 0) for picture in sent], posted(messages_of(sent), -2)


@pytest.mark.parametrize("lost", [0, 1, 5, 8])
def test_pictures_whose_message_is_lost_are_not_matched_to_other_frames(one_small_thing_moves, lost):
    seen, posts = one_small_thing_moves
    report = watch(seen, posts[:lost] + posts[lost + 1 :])[-1]
    assert report.mos == pytest.approx(watch(seen, posts)[-1].mos, abs=0.1)


def test_a_freeze_of_one_small_thing_is_compared_with_its_own_frame(one_small_thing_moves):
    seen, posts = one_small_thing_moves
    plain, frozen = (watch(pictures, posts) for pictures in (seen, seen[:60] + seen[59:60] * 50 + seen[110:]))
    assert [report.psnr_db for report in frozen] == pytest.approx([report.psnr_db for report in plain], abs=1)
    assert frozen[-1].mos < plain[-1].mos - 0.5
