"""The fast measures give the full ones' values, on one picture in eleven."""

from fractions import Fraction

import numpy as np
import pytest

from host_tools.score.metric_names import FAST_STEP, available_metrics, open_metrics
from probe.video.frame import VideoFormat
from tests.support.pictures import noisy, programme


def figures(names, count):
    (metric,) = open_metrics(names, VideoFormat(96, 64, Fraction(25)))
    for index, picture in enumerate(programme(count, 96, 64)):
        metric.add([(picture, noisy(picture, 2 + index, index))], 8)
    return metric.figures()


@pytest.mark.parametrize("count", [1, FAST_STEP, 2 * FAST_STEP + 1])
@pytest.mark.parametrize("name", ["ssim", "vmaf"])
def test_a_fast_measure_samples_the_full_one(name, count):
    if name not in available_metrics():
        pytest.skip("this PyAV has no libvmaf")
    _, full = figures([f"{name}-fast", name], count)[name]
    mean, fast = figures([f"{name}-fast"], count)[name]
    assert not np.isnan(full).any()
    np.testing.assert_allclose(fast, np.where(np.arange(count) % FAST_STEP, np.nan, full))
    assert mean == pytest.approx(full[::FAST_STEP].mean())
