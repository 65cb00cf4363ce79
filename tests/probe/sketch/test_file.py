"""Sketch files: short, long, joined, damaged, and from the first release."""

from pathlib import Path

import pytest

from probe.errors import InputError
from probe.sketch import wire
from probe.sketch.matcher import SketchMatcher
from tests.support.pictures import programme
from tests.support.sketches import messages_of, psnr_db, ruled_programme, watch

SAMPLE = Path(__file__).parents[2] / "samples" / "sketch-v1.sketch"


@pytest.fixture
def saved(tmp_path):
    def save(messages):
        (tmp_path / "clip.sketch").write_bytes(b"".join(messages))
        return tmp_path / "clip.sketch"

    return save


def test_the_version_1_sample_still_measures():
    sent = ruled_programme(12)
    seen = [picture & 0xFC | 2 for picture in sent]
    (report,) = watch(seen, file=SAMPLE)
    assert report.sketch_coverage == pytest.approx(1.0)
    assert report.psnr_db == pytest.approx(psnr_db(sent, seen), abs=0.5)
    assert report.mos > 4.5


def test_this_cpu_writes_the_version_1_sample():
    """The release wrote this one from 1080 lines, which pass through no filter and so give its very bytes."""
    pictures = [picture.repeat(4, axis=0).repeat(4, axis=1) for picture in ruled_programme(12)]
    (message,), sample = messages_of(pictures, 256), SAMPLE.with_name("sketch-v1-1080.sketch").read_bytes()
    header, expected = wire.check(message), wire.check(sample)
    assert header.info._replace(identity=expected.info.identity) == expected.info
    body = slice(wire.HEADER_BYTES, -4)
    # A logarithm may round the other way on another CPU.
    assert sum(a != b for a, b in zip(message[body], sample[body], strict=True)) <= 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"YUV4MPEG2 W1920 H1080", "not a sketch"),
        (b"VQSK\1", "cut short"),
        (b"VQSK\2" + bytes(99), "version 2"),
        (b"VQSK\1" + bytes(99), "damaged header"),
    ],
)
def test_other_files_are_refused_by_name(saved, content, cause):
    with pytest.raises(InputError, match=f"clip.sketch is .*{cause}"):
        SketchMatcher(10.0, file=saved([content]))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path, cause in ((tmp_path / "absent", "cannot read"), (tmp_path, "not a regular file")):
        with pytest.raises(InputError, match=cause):
            SketchMatcher(10.0, file=path)


@pytest.mark.host
@pytest.mark.parametrize("kbps", [10, 56, 256])
@pytest.mark.parametrize("first", [0, 20, 90, 150])
def test_a_clip_of_one_second_is_scored_whole(bikes, saved, kbps, first):
    sent, seen = bikes.sent[first : first + 25], bikes.seen[first : first + 25]
    (report,) = watch(seen, file=saved(messages_of(sent, kbps)))
    assert report.sketch_coverage == pytest.approx(1.0)
    assert report.psnr_db == pytest.approx(psnr_db(sent, seen), abs=2.5 if kbps == 10 else 1.0)


@pytest.mark.host
def test_the_programme_is_found_anywhere_in_a_long_or_joined_file(bikes, bunny, saved):
    long = messages_of(programme(100, 640, 360) * 12 + bikes.sent[:100])
    reports = watch(bikes.seen[25:100] + bunny.seen, file=saved(bunny.messages() + long))
    assert reports[2].sketch_coverage == pytest.approx(1.0)
    assert reports[2].psnr_db == pytest.approx(psnr_db(bikes.sent[75:100], bikes.seen[75:100]), abs=1.0)
    assert reports[-2].psnr_db == pytest.approx(psnr_db(bunny.sent[100:125], bunny.seen[100:125]), abs=1.0)


@pytest.mark.host
def test_a_looped_clip_stays_locked(bunny, saved):
    reports = watch(bunny.seen[:75] * 3, file=saved(messages_of(bunny.sent[:75])))
    assert all(report.mos == pytest.approx(reports[2].mos, abs=0.2) for report in reports[2:])
    assert reports[-1].sketch_coverage > 0.95


@pytest.mark.host
def test_damage_costs_only_the_messages_that_it_hits(bikes, saved, caplog):
    messages = list(bikes.messages())
    messages[5], messages[-1] = messages[5][:100] + bytes(9000), messages[-1][:50]
    matcher = SketchMatcher(10.0, file=saved(messages))
    assert watch(bikes.seen[:225], matcher=matcher)[-1].sketch_coverage == pytest.approx(213 / 225)
    assert matcher.dropped == 2
    assert "clip.sketch is damaged" in caplog.text
