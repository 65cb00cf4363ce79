import itertools
import json
import os
import subprocess
import time
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from probe.errors import InputError
from probe.video import playback, timing
from probe.video.frame import Frame, NoSignal
from probe.video.sources import open_source, source_kind
from probe.video.timing import MAX_LAG_S, Schedule, Silence
from probe.video.uncompressed import UncompressedVideo
from tests.support.commands import VQPROBE
from tests.support.pictures import write_y4m


class Clock:
    now = 100.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(timing, "time", clock)
    monkeypatch.setattr(playback, "time", clock)
    return clock


@pytest.fixture
def numbered(tmp_path):
    """200 frames at 25 Hz, whose level is their number."""
    return str(write_y4m(tmp_path / "clip.y4m", [np.full((4, 4), number, np.uint8) for number in range(200)]))


def test_realtime_keeps_the_frame_rate_and_skips_nothing(clock, numbered):
    with closing(open_source(numbered, realtime=True)) as source:
        assert source.live
        assert [frame.skipped for frame in source] == [0] * 200
    assert clock.now - 100 == pytest.approx(199 / 25, rel=1e-3)


def test_a_slow_reader_stays_near_live_and_is_told_what_it_missed(clock, numbered):
    position, skipped = 0, 0
    with closing(open_source(numbered, realtime=True)) as source:
        for frame in source:
            position, skipped = position + frame.skipped, skipped + frame.skipped
            assert frame.luma[0, 0] == position
            assert clock.now - 100 - position / 25 <= MAX_LAG_S
            position += 1
            clock.sleep(0.1)
    assert 100 < skipped < 120


def test_without_realtime_a_slow_reader_gets_every_frame(clock, numbered):
    with closing(open_source(numbered)) as source:
        assert not source.live
        assert [clock.sleep(1) or frame.luma[0, 0] for frame in source] == list(range(200))


def test_a_loop_starts_the_file_again(numbered):
    with closing(open_source(numbered, loop=True)) as source:
        assert [frame.luma[0, 0] for frame in itertools.islice(source, 450)] == [n % 200 for n in range(450)]


@pytest.mark.parametrize("pace", [False, True])
def test_a_slow_or_stalled_writer_causes_no_skipping(clock, pace):
    schedule = Schedule(Fraction(25), pace=pace)
    for arrival_s in [0.06] * 100 + [30.0] + [0.0] * 100:
        assert not schedule.behind
        clock.sleep(arrival_s)
        schedule.advance(arrival_s)


@pytest.mark.parametrize(("late", "skipped"), [("writer", 0), ("probe", 63)])
def test_a_pause_while_waiting_for_a_frame_is_made_up_only_if_it_was_the_probes(
    clock, numbered, monkeypatch, late, skipped
):
    read_parts, calls = UncompressedVideo.read_parts, itertools.count()

    def pausing_once(video, parts):
        for _ in range(12 if next(calls) == 10 else 0):
            clock.sleep(0.25)
            if late == "writer":
                yield
        return (yield from read_parts(video, parts))

    monkeypatch.setattr(UncompressedVideo, "read_parts", pausing_once)
    with closing(open_source(numbered, realtime=True)) as source:
        assert sum(item.skipped for item in source if isinstance(item, Frame)) == pytest.approx(skipped, rel=0.05)


def test_a_burst_earns_a_stream_no_credit(clock):
    schedule = Schedule(Fraction(25), pace=False)
    for _ in range(1000):
        schedule.advance(0.0)
    assert clock.now == 100
    clock.sleep(1.0)
    assert schedule.behind


def test_silence_counts_in_full_once_the_grace_is_over(clock):
    silence = Silence(1.0, 2.0)

    def durations(ticks):
        return [clock.sleep(0.25) or silence.tick("quiet").duration_s for _ in range(ticks)]

    assert durations(9) == [0] * 7 + [2.0, 0.25]
    silence.end()
    assert durations(3) == [0] * 3
    silence.end()
    assert durations(5) == [0, 0, 0, 1.0, 0.25]


@pytest.mark.parametrize(("grace_s", "first_s"), [(2, 10), (30, 30)])
def test_a_pipes_first_picture_may_take_longest(clock, grace_s, first_s):
    silence = playback.pipe_silence(grace_s)
    for expected_s in (first_s, grace_s):
        ticks = (clock.sleep(0.25) or silence.tick("quiet").duration_s for _ in itertools.count())
        assert next(filter(None, ticks)) == expected_s
        silence.end()


def test_each_reason_is_logged_once_an_outage(clock, caplog):
    silence = Silence(0.0, 0.0)
    for reason in ["refused", "quiet"] * 50:
        silence.tick(reason)
    silence.end()
    silence.tick("quiet")
    assert caplog.messages == ["refused", "quiet", "quiet"]


def test_a_fifo_gives_no_signal_until_it_is_written_and_when_it_stalls_mid_frame(tmp_path):
    path = str(tmp_path / "fifo")
    os.mkfifo(path)
    assert source_kind(path) == "pipe"
    with pytest.raises(InputError, match="only a file can be looped"):
        open_source(path, loop=True)
    with closing(open_source(path, pipe_grace_s=0.0)) as source:
        items = iter(source)
        assert next(items) == NoSignal(0.0, f"no picture is arriving on {path}")
        writer = os.open(path, os.O_WRONLY)
        os.write(writer, b"YUV4MPEG2 W2 H2 Cmono\nFRAME\naaaaFRAME\nbb")
        assert next(item for item in items if isinstance(item, Frame)).luma.tobytes() == b"aaaa"
        started = time.monotonic()
        assert 0 < next(items).duration_s <= time.monotonic() - started
        os.write(writer, b"cc")
        os.close(writer)
        assert [frame.luma.tobytes() for frame in items] == [b"bbcc"]


@pytest.mark.host
@pytest.mark.parametrize(("grace", "lost"), [("0", True), ("600", False)])
def test_the_flag_says_how_long_a_pipe_may_pause(grace, lost):
    frame = b"FRAME\n" + bytes(320 * 180)
    command = [*VQPROBE, "run", "--input", "-", "--interval", "0.04", "--pipe-grace", grace]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as probe:
        probe.stdin.write(b"YUV4MPEG2 W320 H180 F25:1 Cmono\n" + frame)
        probe.stdout.readline()
        if lost:
            assert json.loads(probe.stdout.readline())["no_signal_s"] > 0
        else:
            time.sleep(playback.PIPE_GRACE_S + 0.5)
        last = json.loads(probe.communicate(frame)[0].splitlines()[-1])
    assert (last["video_time_s"] > 0.08) == lost
