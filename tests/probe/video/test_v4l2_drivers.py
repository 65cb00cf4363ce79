"""Capture from stand-ins for the drivers of real boxes."""

import shutil
import subprocess
import time
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from probe.errors import InputError
from probe.video.sources import open_source
from tests.support.drivers import Driver, RaspberryPiFrontEnd, SynopsysHdmiReceiver, UsbDongle
from tests.support.items import next_frame, next_loss

SIZE = (48, 16)
LUMA = np.random.default_rng(1).integers(16, 236, SIZE[::-1], np.uint8)
MS2109 = {"MJPG": [60, 50, 30, 25], "YUYV": [5]}


@pytest.fixture
def capture(tmp_path, monkeypatch):
    sources = []

    def start(driver, **options):
        sources.append(driver.open(tmp_path, monkeypatch, **options))
        return iter(sources[-1])

    yield start
    for source in sources:
        source.close()


def padded(rows, stride):
    return np.pad(rows, ((0, 0), (0, stride - rows.shape[1]))).tobytes()


def test_a_receiver_that_only_proposes_its_format_has_it_set(capture):
    driver = SynopsysHdmiReceiver("NV16", SIZE, padded(LUMA, 64), stride=64)
    assert np.array_equal(next_frame(capture(driver)).luma, LUMA)


@pytest.mark.parametrize(("height", "red", "blue"), [(720, 63, 32), (576, 81, 41)], ids=["BT.709", "BT.601"])
def test_an_rgb_source_gives_video_levels_by_the_matrix_of_its_size(capture, height, red, blue):
    row = np.array([0, 0, 0, 255, 255, 255, 0, 0, 255, 255, 0, 0], np.uint8)
    frame = next_frame(capture(SynopsysHdmiReceiver("BGR3", (4, height), padded(np.tile(row, (height, 1)), 64), 64)))
    assert (frame.luma == [16, 235, red, blue]).all() and not frame.format.full_range


def test_the_format_of_a_media_pipeline_is_kept_though_the_driver_lists_a_better_one(capture):
    driver = RaspberryPiFrontEnd(["RGB3", "UYVY"], SIZE, lambda _: np.repeat(LUMA, 3).tobytes())
    assert next_frame(capture(driver)).format.pixel_format == "rgb24"


@pytest.mark.parametrize("code", ["XV15", "XM20"])
def test_ten_bits_packed_in_threes(capture, code):
    words = (4 * LUMA.astype("<u4").reshape(len(LUMA), -1, 3) << np.array([0, 10, 20], "<u4")).sum(2, "<u4")
    driver = Driver([code], SIZE, lambda _: padded(words.view(np.uint8), 256), stride=256)
    assert np.array_equal(next_frame(capture(driver)).luma, LUMA)


@pytest.mark.parametrize("rate", ["50", "60000/1001", "60", "24", "15"])
def test_a_rate_that_the_driver_does_not_state_is_that_of_the_time_stamps(capture, rate):
    jitter_s = np.random.default_rng(2).uniform(0, 1e-4, 1000)
    # The fourth frame is dropped.
    driver = Driver(
        ["GREY"], SIZE, lambda _: LUMA.tobytes(), time_s=lambda n: (n + (n > 2)) / Fraction(rate) + jitter_s[n]
    )
    items = capture(driver)
    frames = [next_frame(items) for _ in range(100)]
    assert {frame.skipped for frame in frames} == {0}
    (found,) = {frame.format.rate for frame in frames}
    assert found == (pytest.approx(15, abs=0.01) if rate == "15" else Fraction(rate))


def test_a_measured_rate_follows_the_signal_but_not_a_probe_that_is_behind(capture):
    steps = np.repeat([1 / 50, 2 / 50, 1 / 60], 100)
    items = capture(Driver(["GREY"], SIZE, lambda _: LUMA.tobytes(), time_s=lambda n: steps[:n].sum()))
    seen = [(frame.format.rate, frame.skipped) for frame in (next_frame(items) for _ in range(270))]
    assert (seen[0], seen[160], seen[-1]) == ((50, 0), (50, 1), (60, 0))


def test_without_time_stamps_the_rate_is_a_guess_that_is_logged(capture, caplog):
    assert next_frame(capture(Driver(["GREY"], SIZE, lambda _: LUMA.tobytes(), time_s=lambda _: 0))).format.rate == 25
    assert "give --rate" in caplog.text


def test_a_usb_device_keeps_the_rate_that_it_was_set_to_and_yuv_that_is_fast_enough(capture):
    driver = UsbDongle({"YUYV": [30, 25], "MJPG": [60]}, SIZE, lambda _: np.repeat(LUMA, 2).tobytes())
    driver.rate = 25
    video = next_frame(capture(driver)).format
    assert (video.pixel_format, video.rate) == ("yuyv422", 25)


def test_without_a_decoder_a_dongle_gives_its_slow_yuv_and_the_log_says_why(capture, monkeypatch, caplog):
    monkeypatch.setenv("PATH", "")
    driver = UsbDongle(MS2109, SIZE, lambda _: np.repeat(LUMA, 2).tobytes())
    assert next_frame(capture(driver)).format.rate == 5
    assert "needs MJPEG" in caplog.text


def test_mjpeg_without_a_decoder_is_no_signal_with_the_cause(capture, monkeypatch):
    monkeypatch.setenv("PATH", "")
    next_loss(capture(UsbDongle({"MJPG": [30]}, SIZE, bytes)), "MJPEG needs FFmpeg or GStreamer")


@pytest.mark.host
@pytest.mark.parametrize(("decoder", "program"), [("ffmpeg", "ffmpeg"), ("gstreamer", "gst-launch-1.0")])
def test_a_dongle_whose_yuv_is_slow_is_read_as_mjpeg(capture, decoder, program):
    if not (shutil.which(program) and shutil.which("ffmpeg")):
        pytest.skip(f"{program} is not installed")
    raw = b"".join(bytes([level] * LUMA.size + [128] * LUMA.size) for level in range(200))
    command = "ffmpeg -f rawvideo -s 48x16 -pix_fmt yuvj422p -i - -q:v 1 -f mjpeg -"
    made = subprocess.run(command.split(), input=raw, capture_output=True, check=True)
    pictures = [b"\xff\xd8" + rest for rest in made.stdout.split(b"\xff\xd8")[1:]]
    pictures[3] = b"lost its start"

    def picture(number):
        time.sleep(0.005)
        return pictures[min(number, 199)]

    driver = UsbDongle(dict(reversed(MS2109.items())), SIZE, picture)
    items, levels, skipped = capture(driver, decoder=decoder, rate="50"), [], 0
    for _ in range(20):
        frame = next_frame(items)
        levels.append(frame.luma[0, 0])
        skipped += frame.skipped
    assert levels == [0, 1, 2, *range(4, 21)] and skipped == 1
    assert (frame.format.pixel_format, frame.format.rate, frame.format.full_range) == ("mjpeg", 50, True)


def test_a_file_of_a_format_that_only_devices_give_is_refused(tmp_path):
    (tmp_path / "a.raw").write_bytes(bytes(12))
    with (
        pytest.raises(InputError, match="rgb24 is read only from capture devices"),
        closing(open_source(str(tmp_path / "a.raw"), size="2x2", pix_fmt="rgb24")) as source,
    ):
        next(iter(source))
