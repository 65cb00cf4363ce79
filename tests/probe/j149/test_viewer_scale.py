"""A curve from `vqhost fit`, as the probe applies it."""

import json
import math
from pathlib import Path

import pytest

from probe.api import InputError, measure
from probe.config.review import review
from tests.support.commands import json_lines, vqprobe
from tests.support.pictures import noisy, programme, write_y4m
from tests.support.sketches import messages_of

RELEASED = Path(__file__).parents[2] / "samples" / "curve-v1.json"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder, sent = tmp_path_factory.mktemp("pair"), programme(50)
    (folder / "sent.sketch").write_bytes(b"".join(messages_of(sent)))
    return write_y4m(folder / "seen.y4m", [noisy(p, 3, n) for n, p in enumerate(sent)]), folder / "sent.sketch"


def curve(folder, **changes):
    """By default viewers give 0.8 of the model's MOS."""
    line = {"metric": "bt1907", "curve": "poly1", "coefficients": [-0.2, 1.25], "domain": [1, 5]}
    (path := folder / "curve.json").write_text(json.dumps(json.loads(RELEASED.read_text()) | line | changes))
    return path


@pytest.mark.host
def test_the_command_reports_it_beside_the_mos(pair, tmp_path):
    report = json_lines(vqprobe("run", "--input", pair[0], "--sketch", pair[1], "--curve", curve(tmp_path)))[-1]
    assert report["viewer_mos"] == pytest.approx(0.8 * report["mos"], abs=0.01)


def test_a_released_curve_applies_to_the_psnr(pair):
    *_, last = measure(pair[0], sketch=pair[1], curve=RELEASED)
    assert last.viewer_mos == pytest.approx(5 - 4 * (0.9 - 0.8 / (1 + math.exp(-0.3 * (last.psnr_db - 35)))))


def test_there_is_none_outside_the_domain_or_without_a_mos(pair, tmp_path):
    *_, outside = measure(pair[0], sketch=pair[1], curve=curve(tmp_path, domain=[1, 1.5]))
    *_, unmeasured = measure(pair[0], curve=curve(tmp_path))
    assert outside.mos > 1.5
    assert (outside.viewer_mos, unmeasured.viewer_mos) == (None, None)


def test_a_curve_of_another_metric_is_refused_at_the_start_and_by_check(pair, tmp_path):
    path, config = curve(tmp_path, metric="vmaf"), tmp_path / "vqprobe.toml"
    with pytest.raises(InputError, match=r"fitted to 'vmaf'.* bt1907, psnr_db"):
        next(measure(pair[0], curve=path))
    config.write_text(f'[[input]]\nsource = "{pair[0]}"\ncurve = "{path}"\n')
    with pytest.raises(InputError, match=r"input\.main\.curve: .*vmaf"):
        review(config)
