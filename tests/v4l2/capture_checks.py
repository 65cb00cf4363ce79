"""Capture from vivid, the kernel's virtual card. These run inside the emulated machine: see scripts/test-v4l2.

The emulator drops frames at will, so nothing here depends on a frame rate being reached.
"""

import json
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from cy_kernels.dispatch import simd_path
from probe.video.frame import Frame, VideoFormat
from probe.video.sources import open_source
from tests.support.items import next_frame, next_loss, until

SINGLE, MULTI = "/dev/video0", "/dev/video1"
HDMI, S_VIDEO, WEBCAM = range(3)
SD = (480, 640)

# Entries of vivid's menus.
COLOUR_BARS, GREY_RAMP, ALTERNATING_LINES, BLACK = 0, 20, 15, 5
PRESENT, NO_SIGNAL, NO_LOCK, SELECTED_TIMINGS = 0, 1, 2, 4
FULL_RANGE, LIMITED_RANGE = 1, 2
TIMINGS_480P, TIMINGS_576P = 0, 4


def control(device, *arguments, **controls):
    settings = [f"--set-ctrl={name}={value}" for name, value in controls.items()]
    return subprocess.run(["v4l2-ctl", "-d", device, *arguments, *settings], check=True, stdout=subprocess.PIPE).stdout


def plug_in():
    inputs = ["num_inputs=3,3", "input_types=0xb,0xb"]
    subprocess.run(["insmod", "/vivid.ko", "n_devs=2", "node_types=1,1", "multiplanar=1,2", *inputs], check=True)
    for device in (SINGLE, MULTI):
        control(
            device, f"--set-dv-bt-timings=index={TIMINGS_480P}", osd_text_mode=2, test_pattern=GREY_RAMP, show_square=1
        )


def unplug():
    subprocess.run(["rmmod", "vivid"], check=True)


@pytest.fixture(autouse=True)
def cards():
    """Two new cards, one of each kind, that show a still picture on HDMI. Unloading fails if one was left open."""
    plug_in()
    yield
    unplug()


def first_frame(device, **options):
    with closing(open_source(device, **options)) as source:
        return next_frame(iter(source))


def as_v4l2_ctl_sees_it(device, shape):
    data = control(device, "--set-fmt-video=pixelformat=NV12", "--stream-mmap", "--stream-count=1", "--stream-to=-")
    luma = np.frombuffer(data, np.uint8, shape[0] * shape[1]).reshape(shape)
    assert luma.std() > 20
    return luma


@pytest.mark.parametrize(("device", "codes"), [(SINGLE, "UYVY YUYV NV12 YU12 422P"), (MULTI, "UYVY NM12 YM12 NM16")])
def test_each_pixel_format_gives_the_same_luma_at_the_drivers_stride(device, codes):
    assert simd_path() == "neon"
    expected = as_v4l2_ctl_sees_it(device, SD)
    for code in codes.split():
        assert b"1408" in control(device, f"--set-fmt-video=pixelformat={code},bytesperline=1408", "--get-fmt-video")
        assert np.array_equal(first_frame(device).luma, expected), code


def test_grey_and_deep_grey_agree():
    grey = first_frame(SINGLE, pix_fmt="grey").luma.astype(int)
    assert grey.std() > 20
    for name in ("gray10le", "gray16le"):
        frame = first_frame(SINGLE, pix_fmt=name)
        assert frame.format.pixel_format == name
        assert np.abs(frame.luma - grey).max() <= 1


def test_rgb_in_each_order_and_range_gives_the_luma_of_yuv():
    control(SINGLE, test_pattern=COLOUR_BARS)
    expected = as_v4l2_ctl_sees_it(SINGLE, SD).astype(int)
    for quantization in (FULL_RANGE, LIMITED_RANGE):
        control(SINGLE, quantization=quantization)
        for name in ("rgb24", "bgr24", "rgb0", "bgr0", "0rgb", "0bgr"):
            assert np.abs(first_frame(SINGLE, pix_fmt=name).luma - expected).max() <= 1, (name, quantization)


def test_a_card_left_in_rgb_is_set_to_yuv_and_a_camera_to_the_size_and_rate_asked_for():
    control(MULTI, "--set-fmt-video=pixelformat=RGB3")
    assert first_frame(MULTI).format == VideoFormat(640, 480, Fraction(60000, 1001), "nv12")
    control(SINGLE, f"--set-input={WEBCAM}")
    assert first_frame(SINGLE, size="320x180", rate="10").format == VideoFormat(320, 180, Fraction(10), "yuyv422")


@pytest.mark.parametrize(("standard", "height", "order"), [("pal", 576, "top-first"), ("ntsc", 480, "bottom-first")])
def test_fields_are_woven_however_they_come(standard, height, order):
    control(MULTI, f"--set-input={S_VIDEO}")
    control(MULTI, f"--set-standard={standard}", test_pattern=ALTERNATING_LINES)
    expected = as_v4l2_ctl_sees_it(MULTI, (height, 720))
    for field in ("interlaced", "seq_tb" if order == "top-first" else "seq_bt", "alternate"):
        control(MULTI, f"--set-fmt-video=field={field},height={height // 2 if field == 'alternate' else height}")
        frame = first_frame(MULTI)
        assert frame.format.field_order == order
        # The first line of PAL carries noise where its wide-screen signal would be.
        assert np.array_equal(frame.luma[1:], expected[1:]), field


@pytest.mark.parametrize("device", [SINGLE, MULTI])
def test_the_signal_goes_and_comes_back_in_another_format(device):
    with closing(open_source(device)) as source:
        items = iter(source)
        next_frame(items)
        for mode, cause in ((NO_SIGNAL, "no signal at the input"), (NO_LOCK, "the signal is unstable")):
            control(device, dv_timings_signal_mode=mode)
            next_loss(items, cause)
        control(device, dv_timings_signal_mode=SELECTED_TIMINGS)
        control(device, dv_timings=TIMINGS_576P)
        video = until(items, lambda item: isinstance(item, Frame) and item.luma.shape == (576, 720)).format
        assert video.rate == 50
        control(device, dv_timings=TIMINGS_480P)
        until(items, lambda item: isinstance(item, Frame) and item.luma.shape == SD)


def test_a_card_that_is_busy_or_unplugged_is_waited_for():
    with closing(open_source(SINGLE)) as source:
        items = iter(source)
        with closing(open_source(SINGLE)) as rival:
            next_frame(iter(rival))
            next_loss(items, "another program is using the device")
        next_frame(items)
        Path("/sys/bus/platform/drivers/vivid/unbind").write_text("vivid.0")
        next_loss(items, "there is no such device")
        unplug()
        plug_in()
        next_frame(items)


def test_a_slow_reader_is_told_what_it_missed():
    with closing(open_source(SINGLE)) as source:
        items = iter(source)
        next_frame(items)
        started = time.monotonic()
        time.sleep(1.0)
        counted = sum(1 + next_frame(items).skipped for _ in range(8))
        assert 30 < counted < 60 * (time.monotonic() - started) + 30


@contextmanager
def running_probe(*arguments):
    with subprocess.Popen([sys.executable, "-m", "probe", "run", *arguments], stdout=subprocess.PIPE) as probe:
        try:
            yield probe, map(json.loads, probe.stdout)
        finally:
            probe.terminate()
            probe.communicate()
    assert probe.returncode == 0


def test_the_probe_reports_on_both_cards():
    def report(name, condition):
        return until(reports, lambda report: report["input"] == name and condition(report))

    control(SINGLE, horizontal_movement=0)
    with running_probe("--input", SINGLE, "--input", MULTI, "--interval", "0.5") as (probe, reports):
        report("input2", lambda report: "freeze" in report.get("alarms", ""))
        # Falling behind must not look like a freeze.
        probe.send_signal(signal.SIGSTOP)
        time.sleep(1.0)
        probe.send_signal(signal.SIGCONT)
        moving = report("input1", lambda report: report["frames_skipped"] > 40)
        assert (moving["height"], moving["width"], moving["frozen_s"], moving["black_s"]) == (*SD, 0, 0)
        control(MULTI, test_pattern=BLACK, show_square=0)
        report("input2", lambda report: "black" in report.get("alarms", ""))
        control(SINGLE, dv_timings_signal_mode=NO_SIGNAL)
        assert report("input1", lambda report: "no_signal" in report.get("alarms", ""))["frames"] == 0
        control(SINGLE, dv_timings_signal_mode=PRESENT)
        report("input1", lambda report: report["frames"] and not report.get("alarms"))
