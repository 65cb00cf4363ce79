import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from probe.errors import InputError
from probe.reference.stream import CAPACITY, StreamedReference
from tests.support import plain_model
from tests.support.pictures import drifted, noisy, panning, programme
from tests.support.sources import ListSource, frames, measure, stored


@pytest.fixture(scope="module")
def original():
    return programme(120, width=960, height=540)


@pytest.fixture(scope="module")
def received(original):
    return [noisy(picture, 1.5, seed) for seed, picture in enumerate(original)]


@pytest.fixture(scope="module")
def clean_mos(original, received):
    return measure(received[:50], stored(original[:60]))[-1].mos


def blocky(picture, size, weight):
    height, width = picture.shape
    means = picture.reshape(height // size, size, width // size, size).mean(axis=(1, 3))
    return np.rint(weight * means.repeat(size, 0).repeat(size, 1) + (1 - weight) * picture).astype(np.uint8)


@pytest.mark.parametrize(
    "damage",
    [lambda p, n: noisy(p, 5.0, n), lambda p, n: blocky(p, 8, 0.5), lambda p, n: blocky(p, 12, 0.7 if n == 2 else 0.2)],
    ids=["noise", "blocks", "transient"],
)
def test_the_whole_model_agrees_with_plain_numpy(damage):
    reference = panning(4)
    processed = [damage(picture, number) for number, picture in enumerate(reference)]
    expected = plain_model.mos(reference, processed)
    assert 1.2 < expected < 4.95
    assert measure(processed, stored(reference))[-1].mos == pytest.approx(expected, abs=0.001)


def test_the_report_names_its_evidence(original, received):
    (report,) = measure(received[:5], stored(original[:8]))
    assert (report.mos_source, report.reference_lock, report.reference_coverage) == ("reference", True, 1.0)
    assert (report.psnr_db, report.validated_format, report.mos_window_s) == (None, False, pytest.approx(0.2))


@pytest.mark.host
class TestAlignment:
    def test_a_late_start(self, original, received, clean_mos):
        last = measure(received[60:110], stored(original))[-1]
        assert (last.mos, last.reference_coverage) == (pytest.approx(clean_mos, abs=0.05), 1.0)

    def test_an_original_that_starts_late(self, original, received, clean_mos):
        other = programme(25, 960, 540, seed=7)
        first, *_, last = measure(other + received[:50], stored(original))
        assert (first.reference_lock, first.mos) == (False, None)
        assert (last.mos, last.reference_coverage) == (pytest.approx(clean_mos, abs=0.01), pytest.approx(2 / 3))

    def test_an_original_that_ends_early_is_no_freeze(self, original, received, clean_mos):
        reports = measure(received, stored(original[:40]))
        assert reports[1].mos == pytest.approx(clean_mos, abs=0.05)
        assert [report.mos for report in reports[2:]] == [None] * 3
        assert not reports[-1].reference_lock

    def test_dropped_frames(self, original, received, clean_mos):
        last = measure(received[:20] + received[21:35] + received[80:96], stored(original))[-1]
        assert last.mos == pytest.approx(clean_mos, abs=0.05)

    @pytest.mark.parametrize(("rate", "step"), [(50, 1), (25, 2)])
    def test_50_against_25_hz(self, original, received, rate, step):
        shown = received[:100:step] if step == 2 else [picture for picture in received[:50] for _ in range(2)]
        last = measure(shown, stored(original, rate=25 * step), rate=rate)[-1]
        assert (last.mos > 4.2, last.reference_coverage, last.frozen_s) == (True, 1.0, 0.0)

    @pytest.mark.parametrize("shift", [(1, 0), (-3, 5), (8, -8), (5, 2)])
    def test_a_shift_is_found_and_undone(self, original, received, clean_mos, shift):
        moved = [np.roll(picture, shift[::-1], axis=(0, 1)) for picture in received[10:60]]
        last = measure(moved, stored(original))[-1]
        assert (last.shift_x, last.shift_y) == shift
        assert last.mos == pytest.approx(clean_mos, abs=0.06)

    def test_pictures_before_an_early_shift_was_found_are_not_scored(self, original, received, clean_mos):
        moved = received[:1] + [np.roll(picture, 2, axis=1) for picture in received[1:50]]
        last = measure(moved, stored(original))[-1]
        assert last.mos == pytest.approx(clean_mos, abs=0.06)
        assert last.reference_coverage >= 1 - 12 / 50

    def test_drift_after_a_loss_is_damage(self, original, received):
        last = measure(drifted(received[:50], 20, 0, 3), stored(original))[-1]
        assert (last.shift_y or 0, last.reference_coverage) == (0, 1.0)

    def test_a_level_change_is_no_damage(self, original, received, clean_mos):
        dimmed = [np.rint(0.85 * picture + 12).astype(np.uint8) for picture in received[:50]]
        assert measure(dimmed, stored(original))[-1].mos == pytest.approx(clean_mos, abs=0.05)

    @pytest.mark.parametrize("resume", [25, 75], ids=["pause", "skip"])
    @pytest.mark.parametrize("sigma", [0.0, 1.5], ids=["exact", "noisy"])
    def test_a_freeze_lowers_mos_while_it_lasts(self, original, received, resume, sigma):
        held = [noisy(received[24], sigma, seed) for seed in range(50)]
        reports = measure(received[:25] + held + received[resume : resume + 25], stored(original), window_s=3.0)
        assert all(report.reference_coverage == 1.0 for report in reports)
        assert all(before.mos - after.mos > 0.4 for before, after in pairwise(reports[:3]))
        assert reports[2].mos < 2.5
        assert [round(report.frozen_s, 1) for report in reports] == [0.0, 1.0, 1.0, 0.0]

    def test_a_concealed_loss_in_a_moving_picture_is_no_freeze(self, original):
        concealed = [picture.copy() for picture in original[:20]]
        for picture in concealed[8:16]:
            picture[:, :530] = original[7][:, :530]
        expected = plain_model.mos(
            *([picture.repeat(2, 0).repeat(2, 1) for picture in clip] for clip in (original[:20], concealed))
        )
        assert measure(concealed, stored(original[:30]))[-1].mos == pytest.approx(expected, abs=0.01)

    def test_a_slate_in_the_programme_is_no_freeze(self, original, received, clean_mos):
        def with_slate(clip):
            return clip[:20] + [clip[100]] * 60 + clip[20:40]

        reports = measure(with_slate(received), stored(with_slate(original)))
        assert reports[-1].mos == pytest.approx(clean_mos, abs=0.1)
        assert [report.source_still for report in reports] == [None, True, True, None]

    def test_another_programme_loses_the_lock_and_the_mos(self, original, received):
        reports = measure(received[:25] + programme(75, 960, 540, seed=3) + received[100:], stored(original))
        assert [report.reference_lock for report in reports] == [True, True, False, False, True]
        assert [report.mos is None for report in reports] == [False, False, True, True, False]

    def test_black_does_not_lock_to_a_black_frame_of_the_original(self, original):
        black = np.full_like(original[0], 16)
        (report,) = measure([black] * 25, stored([*original[:10], black, *original[10:30]]))
        assert (report.reference_lock, report.mos, report.black_s) == (False, None, 1.0)

    def test_frames_that_the_probe_skipped_are_no_freeze(self, original, received, clean_mos):
        kept = [replace(frame, skipped=4) for frame in frames(received[4:100:5])]
        last = measure(kept, stored(original))[-1]
        assert (last.frames, last.frames_skipped, last.frozen_s) == (5, 20, 0.0)
        assert (last.mos, last.reference_coverage) == (pytest.approx(clean_mos, abs=0.1), pytest.approx(0.2))

    def test_an_original_longer_than_the_store(self):
        clip = programme(2 * CAPACITY + 50, width=160, height=90)
        reports = measure(clip, stored(clip))
        assert all(report.mos > 4.8 and report.reference_coverage == 1.0 for report in reports)

    def test_a_live_original_that_runs_ahead(self, original, received, clean_mos):
        arrived = threading.Event()

        def feed():
            yield from original
            arrived.set()

        source = ListSource(feed(), live=True)
        store = StreamedReference(source, complete=False)
        assert arrived.wait(60)
        assert measure(received[:50], store)[-1].mos == clean_mos
        assert source.closed


def test_a_fault_in_the_original_is_raised(original):
    def broken():
        yield from original[:3]
        raise InputError("truncated")

    with pytest.raises(InputError, match="truncated"):
        measure(original[:6], stored(broken()))
