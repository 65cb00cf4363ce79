"""What a receiver does on purpose is found, undone and reported; what is broken behind it still shows."""

from functools import cache
from types import SimpleNamespace

import pytest

from benchmarks.programmes.trials import alarms_raised
from host_tools.impair import impair
from host_tools.mark import mark
from host_tools.media.reader import open_video
from host_tools.score import score_pair
from host_tools.sketch import open_sketcher, sketch_video
from probe.api import measure
from probe.j147.profile import load_profile
from probe.sketch.supplements import is_supplement
from probe.video.frame import Frame
from tests.support.pictures import programme
from tests.support.sketches import messages_of, posted, watch
from tests.support.videos import convert, footage

GOOD = "h264:crf=20:preset=veryfast"
SOURCES = {
    "progressive": "trim=end_frame=125",
    "film": "trim=end_frame=120,setpts=N*1001/24000/TB,fps=24000/1001",
    "interlaced": "setpts=N/50/TB,fps=50,interlace=lowpass=off",
    "576i": "scale=720:576,setpts=N/50/TB,fps=50,interlace=lowpass=off",
    "fast": "setpts=N/50/TB,fps=50",
}


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    folder = tmp_path_factory.mktemp("receivers")

    @cache
    def sent(source):
        path = convert(footage("bikes.mp4"), folder / f"{source}.y4m", "-vf", f"scale=960:540,{SOURCES[source]}")
        with open_video(path) as clip, open_sketcher(out=path.with_suffix(".sketch")) as sketcher:
            sketch_video(clip, sketcher)
        return path

    @cache
    def coded(source, coding):
        impair(sent(source), path := folder / f"{source} {coding.replace(':', ' ')}.y4m", coding)
        return path

    def seen(source, receiver, coding=GOOD):
        if not receiver:
            return coded(source, coding)
        impair(coded(source, coding), folder / "seen.y4m", receiver)
        return folder / "seen.y4m"

    @cache
    def reports(source, receiver, coding=GOOD, window_s=2):
        return list(
            measure(seen(source, receiver, coding), sketch=sent(source).with_suffix(".sketch"), window_s=window_s)
        )

    return SimpleNamespace(sent=sent, seen=seen, reports=reports)


def frames_of(path):
    with open_video(path) as clip:
        return [Frame(picture.luma8.copy(), picture.format) for picture in clip]


@pytest.mark.parametrize(
    ("source", "receiver", "expected"),
    [
        ("interlaced", "deinterlace:method=bob", {"scan": "deinterlaced", "scale_x": None}),
        ("interlaced", "deinterlace:frame:method=bwdif", {"scan": "first_field"}),
        ("interlaced", "deinterlace overscan:5% scale:1280x720", {"scan": "deinterlaced", "scale_x": 1.05}),
        ("576i", "scale:1920x1080", {"scan": None, "scale_x": None}),
        ("film", "pulldown", {"scan": "pull_down"}),
        ("fast", "interlace:bff", {"scan": "interlaced"}),
        ("progressive", "letterbox:scaler=lanczos", {"scale_x": 1, "scale_y": 404 / 540}),
        ("progressive", "overscan:3% gamma:1.2", {"scale_x": 988 / 960, "tone": "curve"}),
        ("progressive", "centrecut range:full:tag=no", {"scale_x": 4 / 3, "tone": "full_range"}),
        ("progressive", "shift:x=-30:y=21", {"scale_x": 1, "offset_x": -30, "offset_y": 21}),
        ("progressive", "pad:548", {"scale_y": 540 / 548, "shift_y": 0}),
        ("progressive", "logo subtitles ticker", {"scan": None, "scale_x": None, "tone": None}),
    ],
)
def test_a_healthy_receiver_has_the_plain_decoders_mos(chains, source, receiver, expected):
    plain, reports = (chains.reports(source, steps, window_s=4) for steps in ("", receiver))
    assert {key: getattr(reports[4], key) for key in expected} == pytest.approx(expected, abs=0.004)
    assert not list(alarms_raised(reports))
    assert reports[4].mos == pytest.approx(plain[4].mos, abs=0.2)
    assert all(report.mos is None or report.mos > 4 for report in reports)
    assert reports[3].mos is not None


@pytest.mark.parametrize(
    "damage", ["h264:crf=42:preset=veryfast", f"{GOOD} loss:5%:burst=7:from=3", f"{GOOD} freeze:1:from=3.5"]
)
def test_damage_shows_behind_a_receiver(chains, damage):
    plain, behind = (chains.reports("progressive", receiver, damage)[4] for receiver in ("", "overscan:4% logo ticker"))
    assert plain.mos < 3.5
    assert behind.mos == pytest.approx(plain.mos, abs=0.4)
    assert 0.1 < behind.masked_share < 1 / 3, "the ticker has three rows of twenty"


@pytest.mark.parametrize("receiver", ["matrix:601", "matrix:709 overscan:4% range:full"])
def test_a_change_of_colour_matrix_is_undone(receiver, tmp_path):
    sent = convert(footage("bigbuckbunny.mp4"), tmp_path / "sent.y4m", "-vf", "scale=960:540,eq=saturation=1.5")
    with open_video(sent) as clip, open_sketcher(out=sent.with_suffix(".sketch")) as sketcher:
        sketch_video(clip, sketcher)
    impair(sent, coded := tmp_path / "coded.y4m", GOOD)
    impair(coded, seen := tmp_path / "seen.y4m", receiver)
    for evidence in ({"sketch": sent.with_suffix(".sketch")}, {"reference": sent}):
        plain, reports = (list(measure(path, **evidence)) for path in (coded, seen))
        assert (plain[4].matrix, reports[4].matrix) == (None, "bt" + receiver[7:10])
        assert reports[4].mos == pytest.approx(plain[4].mos, abs=0.2)
        assert not list(alarms_raised(reports))
    assert score_pair(sent, seen).undone.matrix == reports[4].matrix


def test_a_geometry_that_changes_under_a_lock_is_found(chains):
    report = chains.reports("progressive", "underscan:8%:from=1")[4]
    assert (report.scale_x, report.mos_withheld) == (pytest.approx(0.92, abs=0.004), None)


def test_coding_noise_counts_no_more_in_first_fields(chains):
    plain, behind = (chains.reports("interlaced", steps, "h264:crf=29", 4)[4] for steps in ("", "deinterlace:frame"))
    assert 2.5 < plain.mos < 4.2, "where the model is steepest"
    assert behind.mos == pytest.approx(plain.mos, abs=0.3)


def test_a_plain_chain_has_nothing_undone_or_masked(chains):
    keys = "scan", "scale_x", "tone", "masked_share", "mos_withheld"
    for coding in (GOOD, "h264:crf=42:preset=veryfast", "mpeg2:q=4 loss:0.3%"):
        assert {getattr(report, key) for report in chains.reports("progressive", "", coding) for key in keys} == {None}


def test_a_menu_has_no_mos_and_leaves_no_trace(chains):
    reports = chains.reports("progressive", "menu:from=1.3:to=3.4")
    assert [(report.mos, report.mos_withheld) for report in reports[1:3]] == [(None, "menu")] * 2
    assert reports[4].mos == pytest.approx(chains.reports("progressive", "")[4].mos, abs=0.2)
    assert not list(alarms_raised(reports))


@pytest.mark.parametrize(
    "receiver", ["deinterlace:method=bwdif underscan:8% subtitles", "deinterlace:frame gamma:0.85"]
)
def test_the_reference_pass_and_the_host_undo_the_same(chains, receiver):
    sent, found = chains.sent("interlaced"), chains.reports("interlaced", receiver)[4]
    results = []
    for steps in ("", receiver):
        path = chains.seen("interlaced", steps)
        results.append((list(measure(path, reference=sent, window_s=2))[4], score_pair(sent, path)))
    (plain_report, plain_score), (report, score) = results
    assert (report.mos, score.mos) == pytest.approx((plain_report.mos, plain_score.mos), abs=0.2)
    for undone in (report, score.undone):
        assert (undone.scan, undone.tone) == (found.scan, found.tone)
        assert undone.scale_y == pytest.approx(found.scale_y, abs=0.002)


def test_the_host_undoes_a_geometry_under_an_interlaced_output(chains):
    plain, score = (
        score_pair(chains.sent("fast"), chains.seen("fast", steps)) for steps in ("", "shift:x=-21:y=-26 interlace")
    )
    assert (score.undone.scan, score.undone.offset_x, score.undone.offset_y) == ("interlaced", -21, -26)
    assert score.mos == pytest.approx(plain.mos, abs=0.2)


@pytest.mark.parametrize("order", ["tff", "bff"])
def test_a_released_sketch_is_enough_to_weave_the_fields(chains, order, tmp_path):
    impair(chains.sent("fast"), sent := tmp_path / "sent.y4m", f"interlace:{order}")
    impair(sent, seen := tmp_path / "seen.y4m", "deinterlace:method=bob")
    released = [message for message in messages_of(frames_of(sent)) if not is_supplement(message)]
    report = watch(frames_of(seen), posted(released), interval_s=1, window_s=2)[-1]
    assert report.scan == "deinterlaced"
    assert report.psnr_db > 55, "the very lines that were sent"


def test_a_geometry_is_found_when_the_sketch_is_late(chains):
    sent, seen = frames_of(chains.sent("fast")), frames_of(chains.seen("fast", "overscan:6%"))
    sent, seen = ([frame.luma for frame in frames] for frames in (sent, seen))
    reports = watch(seen, posted(messages_of(sent), 3))
    assert reports[-1].scale_x == pytest.approx(1.06, abs=0.004)


@pytest.mark.parametrize("unheard", [2, 3, 4])
def test_a_pan_from_before_the_first_message_is_not_taken_for_an_offset(unheard):
    with open_video(footage("bigbuckbunny.mp4")) as clip:
        sent = [picture.luma8[::2, ::2].copy() for picture in clip]
    reports = watch(sent, posted(messages_of(sent), -unheard / 2)[unheard:])
    assert min(report.mos for report in reports if report.mos) > 4.5
    assert (reports[-1].offset_x, reports[-1].shift_x) == (None, 0)


@pytest.mark.parametrize("first", [54, 66, 78, 102])
def test_a_pan_from_after_the_last_message_is_not_taken_for_a_shift(first):
    sent = programme(first + 50, 320, 180, 1)
    posts = [post for post in posted(messages_of(sent), -first / 25) if post.time_s > 0]
    assert min(report.mos for report in watch(sent[first:], posts) if report.mos) > 4.5


@pytest.mark.parametrize("kbps", [24, 56, 256])
def test_first_fields_fit_within_the_rate(chains, kbps):
    messages = messages_of(frames_of(chains.sent("interlaced")), kbps)
    assert 0.3 < sum(map(len, filter(is_supplement, messages))) / sum(map(len, messages)) < 0.45
    assert 0.9 * kbps < 8 * sum(map(len, messages)) / 5000 <= kbps


@pytest.fixture(scope="module")
def marked(chains, tmp_path_factory):
    path = tmp_path_factory.mktemp("marked") / "marked.y4m"
    mark(chains.sent("interlaced"), path, load_profile("distribution"))
    with open_video(path) as clip, open_sketcher(out=path.with_suffix(".sketch")) as sketcher:
        sketch_video(clip, sketcher)
    return path


class TestMarkers:
    def watched(self, marked, receiver, *, sketch=True):
        impair(marked, seen := marked.with_name("seen.y4m"), receiver)
        return list(measure(seen, profile="distribution", sketch=marked.with_suffix(".sketch") if sketch else None))

    def test_they_are_read_through_a_deinterlacer_and_a_far_shift(self, marked):
        report = self.watched(marked, "deinterlace shift:x=24:y=-16")[-1]
        assert (report.marker_lock, report.markers_scaled) == (True, None)
        assert report.fdr < 0.05

    def test_after_scaling_they_are_read_if_they_survive_and_not_missed_if_not(self, marked, chains):
        kept, gone = (self.watched(path, "scale:640x360") for path in (marked, chains.sent("progressive")))
        assert (kept[-1].markers_scaled, kept[-1].marker_lock) == (True, True)
        assert (gone[-1].markers_scaled, gone[-1].marker_lock, gone[-1].fdr) == (True, None, None)
        assert not list(alarms_raised(gone * 3))

    def test_a_tagged_range_is_converted_with_no_sketch(self, marked):
        assert self.watched(marked, "range:full", sketch=False)[-1].fdr < 0.02
