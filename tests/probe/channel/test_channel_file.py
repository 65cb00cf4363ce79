"""An input that follows the box's channel file. Times are the video's own."""

import os
import shutil
import weakref
from pathlib import Path

import numpy as np
import pytest

from probe.channel.channel_file import read_channel
from probe.config.settings import InputSettings, MqttSettings, Settings
from probe.config.validation import validate
from probe.errors import InputError
from probe.j147.profile import load_profile
from probe.meter.meter import Meter
from probe.service.feeds import Feeds
from probe.service.input import MeasuredInput
from probe.service.viewing import Viewing
from probe.sketch.encoder import SketchEncoder
from probe.sketch.matcher import SketchMatcher
from probe.video.frame import NoSignal
from tests.support.brokers import free_port
from tests.support.links import running_link
from tests.support.markers import marked
from tests.support.pictures import noisy, programme
from tests.support.sources import ListSource, frames

NEWS, SPORT = programme(100, 240, 136, seed=1), programme(100, 240, 136, seed=2)
BLACK = np.full_like(NEWS[0], 16)
GONE = NoSignal(0.04, "no signal")


@pytest.fixture
def evening(tmp_path, monkeypatch):
    """Plays pictures, and writes each string among them into the file. Gives the reports and the alarms' changes."""
    path = tmp_path / "channel"

    def play(first, *script, **options):
        def items():
            for step in script:
                if isinstance(step, str):
                    path.write_text(step)
                else:
                    yield from step

        if first is not None:
            path.write_text(first)
        monkeypatch.setattr("probe.service.input.open_video", lambda *_, **__: ListSource(items()))
        item = MeasuredInput(InputSettings(source="-", channel_file=str(path), **options), Settings())
        reports, changes = [], []
        for report in item.measurements():
            reports.append(report)
            changes += [(change.name, change.raised) for change in item.judge(report)]
        assert [report.video_time_s for report in reports] == pytest.approx(np.cumsum([r.duration_s for r in reports]))
        return reports, changes

    return play


@pytest.mark.parametrize(
    ("wait", "zap_time_s"),
    [
        ([BLACK] * 75, 3.0),
        ([GONE] * 75, 3.0),
        ([*NEWS[50:60], *(noisy(NEWS[59], 1, seed) for seed in range(65))], 3.0),
        ([*NEWS[50:55], *[BLACK] * 5, *[GONE] * 15], 1.0),
        (NEWS[50:65], 0.6),
        ([], None),
    ],
    ids=["black", "no signal", "frozen", "a mixture", "seamless", "told late"],
)
def test_a_change_is_no_fault_and_its_wait_is_reported_once(evening, wait, zap_time_s):
    reports, changes = evening("news\n", NEWS[:50], "sport\n", wait, SPORT)
    assert changes == []
    assert [report.channel for report in reports] == ["news"] * 2 + ["sport"] * (len(reports) - 2)
    assert [r.zap_time_s for r in reports if r.zap_time_s is not None] == pytest.approx([zap_time_s] * bool(wait))
    assert sum(report.duration_s for report in reports if report.tuning) == pytest.approx(zap_time_s or 1.0, abs=0.041)
    assert not any(report.black_s or report.frozen_s or report.no_signal_s for report in reports)


def test_a_channel_that_never_comes_is_a_fault_which_the_next_change_clears(evening):
    reports, changes = evening("news", NEWS[:25], "sport", [BLACK] * 325, "news", [BLACK] * 5, NEWS[:25])
    assert [change for change in changes if change[0] == "black"] == [("black", True), ("black", False)]
    assert [(report.channel, round(report.zap_time_s, 2)) for report in reports if report.zap_time_s] == [("news", 0.2)]


def test_standby_clears_the_alarms_and_raises_none(evening):
    reports, changes = evening("news", [GONE] * 75, "", [GONE] * 500, "news", [BLACK] * 25, NEWS[:25])
    assert changes == [("no_signal", True), ("no_signal", False)]
    standby = [report for report in reports if report.standby]
    assert len(standby) == 20 and {(report.channel, report.no_signal_s) for report in standby} == {(None, 0)}
    assert (reports[-1].channel, reports[-1].zap_time_s) == ("news", pytest.approx(1.0))


def test_a_file_that_is_empty_for_the_moment_of_writing_is_not_standby(evening):
    reports, _ = evening("news", NEWS[:30], "", NEWS[30:33], "news", NEWS[33:])
    assert [(report.channel, report.frames) for report in reports] == [("news", 25)] * 4


@pytest.mark.parametrize("content", [None, "news/+/#", "news\nsport"])
def test_a_file_that_cannot_be_used_silences_no_alarm(evening, caplog, content):
    reports, changes = evening(content, [GONE] * 75, channel="default")
    assert changes == [("no_signal", True)] and reports[0].channel == "default"
    assert caplog.text.count("the channel is not known") == 1


def test_the_marker_profile_follows_the_channel(evening, tmp_path, caplog):
    caplog.set_level("INFO")
    shutil.copy(Path(__file__).parents[2] / "samples" / "profile-v1.json", tmp_path / "sport.json")
    sport = list(marked(programme(25, 480, 288), load_profile(tmp_path / "sport.json")))
    script = (NEWS[:25], "sport", [BLACK] * 5, sport, "films", [BLACK] * 5, NEWS)
    reports, changes = evening("news", *script, profile=f"{tmp_path}/{{channel}}.json")
    locks = {(report.channel, report.marker_lock) for report in reports if report.frames}
    assert (locks, changes) == ({("news", None), ("sport", True), ("films", None)}, [])
    assert "no markers are read" in caplog.text and "films" not in caplog.text


@pytest.mark.parametrize(
    "data", [b" T\xc3\xa9l\xc3\xa9 1\r\n", b"\xef\xbb\xbfT\xc3\xa9l\xc3\xa9 1\0", "Télé 1\n".encode("utf-16")]
)
def test_a_name_as_programs_write_it(tmp_path, data):
    (tmp_path / "channel").write_bytes(data)
    assert read_channel(tmp_path / "channel") == "Télé 1"


def test_a_change_frees_the_last_channels_matcher():
    url = f"mqtt://127.0.0.1:{free_port()}"
    item, settings = InputSettings(source="-"), Settings(mqtt=MqttSettings(broker=url))
    with running_link(url) as link:
        feeds, viewing = Feeds(link, None), Viewing(item, settings, "news")
        feeds.follow(viewing)
        matcher, viewing = weakref.ref(viewing.sketch), Viewing(item, settings, "sport")
        feeds.follow(viewing)
        assert matcher() is None


def test_a_fifo_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "channel")
    with pytest.raises(InputError, match="not a plain file"):
        read_channel(tmp_path / "channel")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channel_file": "f", "reference": "a.y4m"}, "channel_file: .* leave out reference"),
        ({"find_channel": True, "channel": "news"}, "find_channel: .* leave out channel"),
        ({"find_channel": True}, "needs a broker"),
        ({"profile": "{channel}.json"}, "needs channel_file or find_channel"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        validate(Settings(device="box", inputs=(InputSettings(source="-", **options),), mqtt=MqttSettings()))


@pytest.fixture(scope="module")
def broadcast():
    """A slow pan, and the messages that are sent with each of its pictures."""
    sent, encoder = programme(250, 320, 180, seed=1), SketchEncoder()
    return sent, [list(encoder.add(frame)) for frame in frames(sent)]


@pytest.mark.parametrize(("first", "heard", "delay", "end"), [(84, 84, 25, 250), (60, 68, 12, 110), (87, 95, 12, 137)])
def test_a_sketch_that_is_joined_after_the_first_pictures_gives_no_false_low_mos(broadcast, first, heard, delay, end):
    (sent, messages), matcher = broadcast, SketchMatcher(10.0)

    def shown():
        for number in range(first, end):
            for message in messages[number] if number >= heard else ():
                matcher.receive(message)
            yield from frames([sent[number - delay]])

    reports = Meter(interval_s=1.0, window_s=10.0, matchers={"sketch": matcher}, markers=None).run(shown())
    assert min(report.mos for report in reports if report.mos) > 4
