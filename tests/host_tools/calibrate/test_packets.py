"""No Parse, from `vqhost calibrate --packets` to the probe's report."""

import json
import math
import shutil

import pytest

from host_tools.calibrate.packets import LossSample, fit_losses, sample_losses, sample_lossy_chains
from host_tools.cli import main
from host_tools.impair import Chain, impair
from probe.api import InputError, measure
from probe.diagnosis.no_parse import load_loss_calibration
from tests.support.pictures import noisy, programme, write_y4m

CHAINS = ("mpeg2:q=4", "mpeg2:q=4 loss:0.5%", "mpeg2:q=4 loss:3%")


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    return [
        write_y4m(folder / f"{seed}.y4m", [noisy(p, 3, n) for n, p in enumerate(programme(75, 320, 192, seed))])
        for seed in range(4)
    ]


def test_a_known_law_is_recovered():
    samples = [
        LossSample(clip, rate, 10 * math.log10(255**2 / (8 + 3000 * rate**0.8)) + error_db)
        for clip, error_db in zip("abc", (-1, 0, 1), strict=True)
        for rate in (0, 1e-4, 1e-3, 3e-3, 1e-2)
    ]
    fit = fit_losses(samples)
    assert (fit.coding_mse, fit.loss_mse, fit.exponent) == pytest.approx((8, 3000, 0.8), rel=0.01)
    # The outer clips are each 1.5 dB from the mean of the other two.
    assert (fit.clean_rmse_db, fit.lossy_rmse_db) == pytest.approx([math.sqrt(1.5)] * 2, rel=0.01)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
def test_a_calibration_applies_to_a_stream_that_it_never_saw(clips, tmp_path, capsys):
    out, stream = tmp_path / "loss.json", tmp_path / "seen.ts"
    options = ["--packets", "--out", str(out), "--json", *(f"--chain={chain}" for chain in CHAINS)]
    assert main(["calibrate", *map(str, clips[:3]), *options]) == 0
    assert json.loads(capsys.readouterr().out)["intervals"] == 27
    estimates, truths = [], []
    for chain in CHAINS[::2]:
        impair(clips[3], stream, Chain.parse(chain, seed=5))
        truth, report = sample_losses(clips[3], stream)[1], list(measure(stream, loss_calibration=out))[1]
        assert report.psnr_source == "packets"
        # The probe counts what the calibration counted. What one second's losses hit is a matter of luck.
        assert report.psnr_db == pytest.approx(load_loss_calibration(out).psnr_db(truth.loss_rate), abs=0.5)
        truths.append(truth.psnr_db)
        estimates.append(report.psnr_db)
    assert estimates[0] == pytest.approx(truths[0], abs=1.0)
    assert max(estimates[1], truths[1]) < truths[0] - 6


def test_material_without_packets_or_losses_is_refused(clips):
    with pytest.raises(InputError, match="is not a transport stream"):
        sample_losses(clips[0], clips[0])
    with pytest.raises(InputError, match="must end in a codec"):
        sample_lossy_chains(clips[0], [Chain.parse("h264:crf=30 freeze:1")])
    with pytest.raises(InputError, match="lost in 0 of 15 intervals"):
        fit_losses([LossSample(clip, 0.0, 40.0) for clip in "abc" * 5])
