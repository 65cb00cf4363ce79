import json
import shlex
import shutil
from pathlib import Path

import pytest

from host_tools.calibrate import Command, sample_chains, sample_pair
from host_tools.impair import impair
from host_tools.mark import mark
from host_tools.score import score_pair
from probe.errors import InputError
from probe.j147.calibration import load_calibration
from probe.j147.profile import BUILT_IN
from tests.support.commands import VQHOST, error_line, json_lines, vqhost, vqprobe
from tests.support.pictures import noisy, programme, write_y4m

PROFILE = BUILT_IN["j147-100"]
CHAINS = ("mpeg2:q=2", "mpeg2:q=3", "mpeg2:q=4")


def write_clip(path, seed, count=10):
    pictures = [noisy(picture, 4, number) for number, picture in enumerate(programme(count, 320, 192, seed))]
    return write_y4m(path, pictures, "5:1")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four clips, and each with markers."""
    folder = tmp_path_factory.mktemp("clips")
    for seed, name in enumerate("abcd"):
        mark(write_clip(folder / f"{name}.y4m", seed), folder / f"{name}-sent.y4m", PROFILE)
    return folder


@pytest.fixture(autouse=True)
def _in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def calibrate(out, *arguments, status=0):
    return vqhost("calibrate", "--profile", PROFILE.name, "--out", out, *arguments, status=status)


def test_a_calibration_from_chains_predicts_a_clip_that_it_never_saw(tmp_path):
    out = tmp_path / "out.json"
    done = calibrate(out, "a.y4m", "b.y4m", "c.y4m", *(f"--chain={chain}" for chain in CHAINS), "--json")
    record = json.loads(done.stdout)
    assert [clip["clip"] for clip in record["clips"]] == ["a.y4m", "b.y4m", "c.y4m"]
    assert record["intervals"] == 18
    for chain in CHAINS[::2]:
        impair("d-sent.y4m", seen := tmp_path / "seen.y4m", chain)
        truth = score_pair("d-sent.y4m", seen, window_s=1.0).windows[-1]
        *_, report = json_lines(vqprobe("run", "--input", seen, "--profile", PROFILE.name, "--calibration", out))
        assert (report["psnr_source"], report["mos_source"]) == ("marker", "marker")
        assert report["psnr_db"] == pytest.approx(truth.psnr_db, abs=0.7)
        assert report["mos"] == pytest.approx(truth.mos, abs=0.1)
        assert report["psnr_uncertainty_db"] == pytest.approx(record["psnr_rmse_db"], abs=0.01)


def test_recorded_pairs_are_grouped_by_their_clip(tmp_path):
    for name in "abc":
        for number, chain in enumerate(CHAINS[1:]):
            impair(f"{name}-sent.y4m", f"{name}{number}.ts", chain)
    rows = [f"./{name}-sent.y4m;{name}1.ts" for name in "abc"]
    Path("pairs.csv").write_text("\r\n".join(["Reference;Processed", *rows]), encoding="utf-8-sig")
    pairs = [word for name in "abc" for word in ("--pair", f"{name}-sent.y4m", f"{name}0.ts")]
    text = calibrate(tmp_path / "out.json", *pairs, "--pairs", "pairs.csv", "--description", "Süd").stdout.decode()
    assert "12 fitted" in text
    assert text.count("-sent.y4m") == 3
    assert load_calibration(tmp_path / "out.json", PROFILE).description == "Süd"


def test_a_late_shifted_recording_is_sampled_without_its_freeze(tmp_path):
    mark(write_clip(tmp_path / "long.y4m", 7, 25), sent := tmp_path / "sent.y4m", PROFILE)
    impair(sent, tmp_path / "plain.y4m", "mpeg2:q=2")
    impair(sent, tmp_path / "late.y4m", "mpeg2:q=2 drop:1 shift:x=2:y=-2 freeze:0.6:from=2.2")
    plain, late = (sample_pair(sent, tmp_path / name, PROFILE) for name in ("plain.y4m", "late.y4m"))
    assert (len(plain), len(late)) == (5, 3)
    for expected, found in zip([plain[1], plain[2], plain[4]], late, strict=True):
        assert found.features.fdr == pytest.approx(expected.features.fdr, abs=0.02)
        assert found.psnr_db == pytest.approx(expected.psnr_db, abs=0.2)


def test_a_recording_of_another_programme_is_refused():
    with pytest.raises(InputError, match="does not show the programme"):
        sample_pair("a-sent.y4m", "b-sent.y4m", PROFILE)


def test_the_users_own_encoder_is_run():
    command = Command.parse(f"{shlex.join(VQHOST)} impair {{in}} {{out}}.ts mpeg2:q=2")
    impair("a-sent.y4m", "a.ts", "mpeg2:q=2")
    assert sample_chains("a.y4m", [command], PROFILE) == sample_pair("a-sent.y4m", "a.ts", PROFILE, clip="a.y4m")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cp {in} here", "needs {in} and {out}"),
        ("cp '{in} {out}", "cannot split"),
        ("no-such-encoder {in} {out}.ts", "cannot run no-such-encoder"),
        ("cp {in}.missing {out}.y4m", "cp ended with status 1"),
        ("true {in} {out}", "must write one file"),
    ],
)
def test_a_command_that_fails_is_named(command, message):
    with pytest.raises(InputError, match=message):
        sample_chains("a.y4m", [Command.parse(command)], PROFILE)


@pytest.mark.parametrize(
    ("out", "arguments", "message"),
    [
        ("out.json", "a.y4m b.y4m c.y4m", "need a --chain"),
        ("out.json", "a.y4m ./a.y4m b.y4m --chain mpeg2:q=2", "3 different clips"),
        ("out.json", "a.y4m b.y4m typo.y4m --chain mpeg2:q=2", "typo.y4m"),
        ("out.json", "--pair a.y4m a.y4m --pair b.y4m b.y4m --pair c.y4m c.y4m", "locked in 0 of 6"),
        ("out.json", "--pairs pairs.csv", "pairs.csv, row 3: ./typo.ts is not a file"),
        ("out.json", "a.y4m b.y4m long.y4m --chain mpeg2:q=2", "longer than 60 s"),
        ("a.y4m", "a.y4m b.y4m c.y4m --chain mpeg2:q=2", "would overwrite"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, monkeypatch, out, arguments, message):
    for name in "abc":
        shutil.copy(f"{name}.y4m", tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("pairs.csv").write_text("reference,processed\na.y4m,a.y4m\nb.y4m,typo.ts\n")
    write_y4m(Path("long.y4m"), programme(61, 64, 64), "1:1")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in error_line(calibrate(out, *arguments.split(), status=2))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
