"""Every layout gives the same sample of the same picture."""

import shutil
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from probe.video.chroma import POINTS, ChromaSampler
from probe.video.formats import CAPTURE_LAYOUTS, LAYOUTS
from probe.video.frame import Frame, VideoFormat
from probe.video.sources import open_source
from probe.video.v4l2 import abi
from probe.video.v4l2.assembly import Assembler
from probe.video.v4l2.buffers import Captured
from probe.video.v4l2.negotiation import CaptureFormat, _weighing

WIDTH, HEIGHT = 768, 432
# One value for each point, spread over the 12x12 pixels that it stands for.
SAMPLE = np.random.default_rng(0).integers(16, 241, (2, *POINTS), np.uint8)
PICTURE = SAMPLE.repeat(12, 1).repeat(12, 2)


def three_a_word(samples):
    words = samples.reshape(len(samples), -1, 3).astype("<u4") << 2
    return (words[..., 0] | words[..., 1] << 10 | words[..., 2] << 20).astype("<u4")


def stored_planes(layout):
    across, down = layout.subsampling
    cb, cr = PICTURE[:, ::down, ::across]
    luma = np.full((HEIGHT, WIDTH), 99, np.uint8)
    half = luma[:, ::2]
    packed = {"uyvy422": (cb, half, cr, half), "yuyv422": (half, cb, half, cr), "yvyu422": (half, cr, half, cb)}
    if layout.name in packed or layout.name == "v210":
        rows = np.dstack(packed.get(layout.name, packed["uyvy422"])).reshape(HEIGHT, -1)
        return [three_a_word(rows) if layout.name == "v210" else rows]
    pairs = np.dstack((cr, cb) if layout.name == "nv21" else (cb, cr)).reshape(len(cb), -1)
    if layout.packing == "xv":
        return [three_a_word(luma), three_a_word(pairs)]
    planes = [luma, cb, cr, *[luma] * layout.alpha] if layout.packing == "planar" else [luma, pairs]
    shift = 8 if layout.high_bits else layout.depth - 8
    return [plane.astype("<u2") << shift if shift else plane for plane in planes]


def frames_of(path, **options):
    with closing(open_source(str(path), **options)) as source:
        return [(int(item.luma[-1, -1]), item.chroma) for item in source if isinstance(item, Frame)]


@pytest.mark.parametrize("name", [name for name, layout in LAYOUTS.items() if layout.subsampling])
def test_raw_video_is_sampled_five_times_a_second(name, tmp_path):
    (path := tmp_path / "clip.yuv").write_bytes(b"".join(plane.tobytes() for plane in stored_planes(LAYOUTS[name])) * 3)
    levels, (first, second, third) = zip(*frames_of(path, size="768x432", pix_fmt=name, rate="10"), strict=True)
    assert (levels, second) == ((99, 99, 99), None)
    assert np.array_equal([first, third], [SAMPLE, SAMPLE])


@pytest.mark.parametrize("name", [name for name, layout in LAYOUTS.items() if layout.subsampling])
def test_all_of_it_is_read_only_after_a_frame_that_was_asked_for_it(name, tmp_path):
    (path := tmp_path / "clip.yuv").write_bytes(b"".join(plane.tobytes() for plane in stored_planes(LAYOUTS[name])) * 4)
    with closing(open_source(str(path), size="768x432", pix_fmt=name, rate="25")) as source:
        first, second, _, last = (None if n == 2 else frame.whole_chroma() for n, frame in enumerate(source))
    assert (first, last) == (None, None)
    assert np.array_equal(second, PICTURE[:, :: LAYOUTS[name].subsampling[1], ::2])


@pytest.mark.parametrize(("name", "size"), [("gray", 15), ("yuv420p", 27), ("uyvy422", 36), ("v210", 384)])
def test_a_tiny_picture_of_an_odd_size(name, size, tmp_path):
    (path := tmp_path / "clip.yuv").write_bytes(bytes(size))
    ((_, chroma),) = frames_of(path, size="5x3", pix_fmt=name)
    assert chroma is None if name == "gray" else np.array_equal(chroma, np.zeros_like(SAMPLE))


@pytest.mark.host
@pytest.mark.parametrize(("decoder", "program"), [("ffmpeg", "ffmpeg"), ("gstreamer", "gst-launch-1.0")])
def test_a_decoder_whose_rows_may_be_padded(decoder, program, tmp_path):
    from tests.support.videos import LOSSLESS, ffmpeg

    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    halves = "color=s=322x182:d=0.2,format=yuv420p,geq=lum=99:cb=60+40*gt(X\\,W/2):cr=200-50*gt(Y\\,H/2)"
    ffmpeg("-f", "lavfi", "-i", halves, *LOSSLESS, tmp_path / "clip.mkv")
    level, (cb, cr) = frames_of(tmp_path / "clip.mkv", decoder=decoder)[0]
    assert level == 99
    assert np.array_equal(cb, np.tile(np.repeat([60, 100], 32), (36, 1)))
    assert np.array_equal(cr.T, np.tile(np.repeat([200, 150], 18), (64, 1)))


@pytest.mark.parametrize("name", ["nv12", "nv24", "yuv420p", "yuv422p", "p010le", "uyvy422", "xv15", "xv20"])
@pytest.mark.parametrize("apart", [False, True], ids=["one buffer", "a buffer for each plane"])
def test_a_capture_buffer_with_padded_rows(name, apart):
    layout = (LAYOUTS | CAPTURE_LAYOUTS)[name]
    planes = [np.ascontiguousarray(plane).view(np.uint8) for plane in stored_planes(layout)]
    padded = [np.pad(plane, ((0, 0), (0, plane.shape[1] // 4))) for plane in planes]
    strides = [plane.shape[1] for plane in padded]
    parts = [plane.tobytes() for plane in padded]
    memory = tuple(map(memoryview, parts if apart else [b"".join(parts)]))
    video = VideoFormat(WIDTH, HEIGHT, Fraction(25), name)

    def chroma(memory, *, cr_first=False):
        capture = CaptureFormat(video, layout, HEIGHT, strides[0], 1, True, cr_first, tuple(strides[1:]) * apart)
        return Assembler(capture).add(Captured(planes[0], 0, 0.0, False, memory)).chroma

    assert np.array_equal(chroma(memory), SAMPLE)
    assert np.array_equal(chroma(memory, cr_first=True), SAMPLE[::-1])
    assert (chroma((*memory[:-1], memory[-1][:-999])) is None) == (len(planes) > 1)

    assembler = Assembler(CaptureFormat(video, layout, HEIGHT, strides[0], 1, True, False, tuple(strides[1:]) * apart))
    first, second = (assembler.add(Captured(planes[0], n, n / 25, False, memory)).whole_chroma() for n in range(2))
    assert first is None
    assert np.array_equal(second, PICTURE[:, :: layout.subsampling[1], ::2])


def test_one_field_after_the_other():
    (rows,) = stored_planes(layout := LAYOUTS["uyvy422"])
    capture = CaptureFormat(VideoFormat(WIDTH, HEIGHT, Fraction(25)), layout, HEIGHT, 2 * WIDTH, abi.V4L2_FIELD_SEQ_TB)
    frame = Assembler(capture).add(Captured(np.vstack((rows[::2], rows[1::2])), 0, 0.0, False))
    assert np.array_equal(frame.chroma, SAMPLE)


@pytest.mark.parametrize(("name", "red"), [("rgb24", (255, 0, 0)), ("0bgr", (7, 0, 0, 255))])
@pytest.mark.parametrize(("height", "expected"), [(720, [102, 240]), (576, [90, 240])])
def test_rgb_red_has_the_chroma_that_the_standards_give(name, red, height, expected):
    layout = _weighing(CAPTURE_LAYOUTS[name], height, limited_range=False)
    sample = ChromaSampler(layout, 8, height).sample([np.tile(np.array(red, np.uint8), (height, 8))])
    assert np.unique(sample.reshape(2, -1), axis=1).ravel().tolist() == expected
