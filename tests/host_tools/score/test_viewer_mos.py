"""`vqhost score --curve`."""

import csv
import json

import pytest

from host_tools.cli import main
from probe.j149.curves import Curve
from probe.j149.saved import SavedCurve


def curve(folder, metric="bt1907", domain=(0.0, 5.0)):
    """Viewers give 20 times the metric, of 100."""
    (path := folder / "curve.json").write_text(
        SavedCurve(metric, Curve("poly1", (-0.2, 1), domain), 100, 0, 0).to_json()
    )
    return str(path)


def score(clean, *options):
    return main(["score", str(clean.reference), str(clean.processed), *options])


def test_the_summary_and_the_record_have_it(clean, tmp_path, capsys):
    assert score(clean, "--curve", curve(tmp_path)) == 0
    assert f"{20 * clean.score.mos:.2f}, from bt1907" in capsys.readouterr().out
    assert score(clean, "--curve", curve(tmp_path, "ssim"), "--metrics", "ssim-fast", "--json") == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["mos"], record["viewer_mos"]) == pytest.approx((clean.score.mos, 20 * record["ssim"]))


def test_outside_the_domain_it_is_left_out_and_a_warning_says_why(clean, tmp_path, capsys, caplog):
    assert score(clean, "--curve", curve(tmp_path, domain=(4.8, 5.0)), "--json") == 0
    out, err = capsys.readouterr()
    assert "viewer_mos" not in json.loads(out)
    assert "holds for bt1907 from 4.8 to 5" in err + caplog.text


@pytest.mark.parametrize("options", [(), ("--metrics", "psnr")])
def test_a_metric_that_is_not_measured_is_refused(clean, tmp_path, capsys, caplog, options):
    assert score(clean, "--curve", curve(tmp_path, "vmaf"), *options) == 2
    assert "fitted to 'vmaf'" in capsys.readouterr().err + caplog.text


def test_a_batch_gets_a_column(clean, tmp_path):
    out = tmp_path / "scores.csv"
    (table := tmp_path / "pairs.csv").write_text(f"reference,processed\n{clean.reference},{clean.processed}\n")
    assert main(["score", "--batch", str(table), "--out", str(out), "--curve", curve(tmp_path)]) == 0
    (row,) = csv.DictReader(out.read_text().splitlines())
    assert float(row["viewer_mos"]) == pytest.approx(20 * clean.score.mos, abs=1e-3)
