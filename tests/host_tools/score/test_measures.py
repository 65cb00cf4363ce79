"""Each measure against an independent one."""

import re

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage.metrics import structural_similarity

from host_tools.media.reader import open_video
from host_tools.score import score_pair
from host_tools.score.job import available_metrics
from probe.api import measure
from tests.support import plain_model
from tests.support.videos import convert, ffmpeg


def lumas(path):
    with open_video(path) as clip:
        return [picture.planes[0].astype(float) for picture in clip]


@pytest.mark.parametrize(
    "coding",
    [("-c:v", "mpeg2video", "-q:v", "14", "-g", "4"), ("-c:v", "libx264", "-crf", "30", "-preset", "superfast")],
    ids=["mpeg2", "h264"],
)
def test_the_whole_model_agrees_with_plain_numpy_and_the_probe(hd, tmp_path, coding):
    processed = convert(convert(hd, tmp_path / "coded.ts", *coding), tmp_path / "processed.y4m")
    score = score_pair(hd, processed)
    assert 1.5 < score.mos < 4.7
    assert score.mos == pytest.approx(plain_model.mos(lumas(hd), lumas(processed)), abs=0.001)
    assert score.mos == pytest.approx(list(measure(processed, reference=hd))[-1].mos, abs=0.1)


def test_a_freeze_agrees_with_plain_numpy(hd, tmp_path):
    freeze = ("-filter_complex", "split[a][b];[a][b]freezeframes=first=3:last=6:replace=2")
    processed = convert(hd, tmp_path / "frozen.y4m", *freeze)
    pictures = lumas(processed)
    score = score_pair(hd, processed)
    assert score.mos < 4.5
    assert score.mos == pytest.approx(plain_model.mos(pictures, pictures), abs=0.001)


@pytest.fixture(scope="module", params=["yuv420p", "yuv422p10le"])
def short(clean, tmp_path_factory, request):
    """Six frames of the clean pair, with every measure."""
    folder = tmp_path_factory.mktemp("short")
    options = ("-frames:v", "6", "-pix_fmt", request.param)
    pair = [convert(path, folder / path.name, *options) for path in (clean.reference, clean.processed)]
    return *pair, 255 if request.param == "yuv420p" else 1023, score_pair(*pair, metrics=available_metrics())


def test_psnr_matches_ffmpeg(short):
    reference, processed, _, score = short
    log = ffmpeg("-i", processed, "-i", reference, "-lavfi", "psnr", "-f", "null", "-")
    theirs = [float(value) for value in re.search(r"y:(\S+) u:(\S+) v:(\S+) average:(\S+)", log).groups()]
    assert [score.metrics[f"psnr_{plane}_db"] for plane in ("y", "cb", "cr", "all")] == pytest.approx(theirs, abs=1e-4)
    assert score.psnr_db == pytest.approx(theirs[0], abs=1e-4)


def test_vmaf_matches_ffmpeg(short):
    reference, processed, _, score = short
    if "vmaf" not in available_metrics():
        pytest.skip("this PyAV has no libvmaf")
    log = ffmpeg("-i", processed, "-i", reference, "-lavfi", "libvmaf", "-f", "null", "-")
    assert score.metrics["vmaf"] == pytest.approx(float(re.search(r"VMAF score: (\S+)", log)[1]), abs=0.05)


def test_ssim_matches_scikit_image(short):
    reference, processed, peak, score = short
    theirs = [
        structural_similarity(*pair, data_range=peak, gaussian_weights=True, sigma=1.5, use_sample_covariance=False)
        for pair in zip(lumas(reference), lumas(processed), strict=True)
    ]
    assert score.per_frame["ssim"] == pytest.approx(theirs, abs=1e-5)
    assert score.metrics["ssim"] == pytest.approx(np.mean(theirs), abs=1e-5)


def test_q_index_by_its_definition(short):
    reference, processed, _, score = short
    x, y = (sliding_window_view(lumas(path)[0], (8, 8)).reshape(-1, 64) for path in (reference, processed))
    mean_x, mean_y, spread = x.mean(1), y.mean(1), x.var(1) + y.var(1)
    structure = np.divide(2 * ((x * y).mean(1) - mean_x * mean_y), spread, out=np.ones(len(x)), where=spread > 0)
    assert score.per_frame["q_index"][0] == pytest.approx(
        np.mean(structure * 2 * mean_x * mean_y / (mean_x**2 + mean_y**2))
    )


def test_edge_psnr_si_and_ti_by_their_definitions(short):
    reference, processed, peak, score = short
    x, y = (np.array(lumas(path)) for path in (reference, processed))
    scale = 256 / (peak + 1)
    gradients = np.array([np.hypot(ndimage.sobel(luma, 0), ndimage.sobel(luma, 1))[1:-1, 1:-1] for luma in x]) * scale
    on_edges = (x - y)[:, 1:-1, 1:-1][gradients >= 100]
    assert score.metrics["edge_psnr_db"] == pytest.approx(10 * np.log10(peak**2 / np.mean(on_edges**2)), abs=1e-3)
    assert score.metrics["si_reference"] == pytest.approx(gradients.std(axis=(1, 2)).max(), abs=1e-3)
    assert score.metrics["ti_processed"] == pytest.approx(np.diff(y * scale, axis=0).std(axis=(1, 2)).max(), abs=1e-3)


def test_further_measures_use_the_alignment(clean, tmp_path):
    late = "trim=start_frame=44,setpts=N/25/TB,pad=400:232:4:2,crop=384:216:0:0"
    score = score_pair(
        clean.reference, convert(clean.reference, tmp_path / "late.y4m", "-vf", late), metrics=["psnr", "ssim"]
    )
    assert (score.offset_frames, score.shift_x, score.shift_y) == (44, 4, 2)
    assert (score.metrics["psnr_all_db"], score.metrics["ssim"]) == (100, 1)
