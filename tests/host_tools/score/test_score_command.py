"""`vqhost score` as users run it."""

import csv
import json
import os
import pty
import subprocess
import termios

import pytest

from host_tools.cli import main
from host_tools.impair import impair
from host_tools.score import score_pair
from host_tools.score.record import per_frame_lines
from tests.support.commands import VQHOST, error_line, vqhost
from tests.support.videos import convert, ffmpeg


@pytest.fixture
def score(capsys, caplog):
    """Runs the command in this process, and returns what it printed."""

    def run(*arguments, status=0):
        caplog.clear()
        assert main(["score", *map(str, arguments)]) == status
        out, err = capsys.readouterr()
        return out, err + caplog.text

    return run


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_json_from_standard_input(clean):
    record = json.loads(vqhost("score", clean.reference, "-", "--json", stdin=clean.processed.read_bytes()).stdout)
    assert (record["mos"], record["psnr_db"]) == pytest.approx((clean.score.mos, clean.score.psnr_db))
    assert (record["offset_frames"], record["shift_x"], record["shift_y"]) == (0, 0, 0)
    assert record["processed"]["name"] == "standard input"


def test_identical_clips_give_valid_json(clean, score, tmp_path):
    clip = convert(clean.reference, tmp_path / "clip.y4m", "-frames:v", "4")
    out, _ = score(clip, clip, "--json", "--metrics", "all")
    record = json.loads(out, parse_constant=pytest.fail)
    assert (record["psnr_db"], record["edge_psnr_db"], record["ssim"], record["q_index"]) == (100, 100, 1, 1)


def test_summary_csv_and_report(clean, score, tmp_path):
    name = "<b>$x$ & \x1b[2J.y4m"
    damaged = convert(clean.processed, tmp_path / name, "-vf", r"select=not(between(n\,20\,24)),setpts=N/25/TB")
    out, _ = score(clean.reference, damaged, "--csv", tmp_path / "frames.csv", "--report", tmp_path / "why.html")
    assert "0:00.80  20     drop of 5 frames (0.20 s)" in out
    assert "\x1b" not in out
    assert [int(row["reference_frame"]) for row in rows(tmp_path / "frames.csv")] == [*range(20), *range(25, 50)]
    page = (tmp_path / "why.html").read_text()
    assert "&lt;b&gt;$x$" in page
    assert "<b>" not in page
    assert page.count('src="data:image/svg') == 4
    assert page.count('src="data:image/jpeg') == page.count("src=") - 4 >= 9


@pytest.mark.parametrize("chain", ["drop:0.2:from=0.4 freeze:0.2:from=0.8", "shift:x=5:y=-2:from=0.6:to=1.2"])
def test_two_processes_give_the_figures_of_one(clean, tmp_path, chain):
    impair(clean.processed, tmp_path / "faulty.y4m", chain)
    done = vqhost("score", clean.reference, tmp_path / "faulty.y4m", "--json", "--csv", tmp_path / "frames.csv")
    alone = score_pair(clean.reference, tmp_path / "faulty.y4m")
    assert json.loads(done.stdout)["mos"] == alone.mos
    assert (tmp_path / "frames.csv").read_bytes().decode() == "".join(per_frame_lines(alone))


def test_raw_clips_of_two_formats(clean, score, tmp_path):
    reference = convert(clean.reference, tmp_path / "reference.yuv", "-pix_fmt", "yuv422p10le")
    processed = convert(clean.processed, tmp_path / "processed.yuv")
    out, _ = score(reference, processed, "--size", "384x216", "--ref-pix-fmt", "yuv422p10le", "--json")
    assert json.loads(out)["mos"] == pytest.approx(clean.score.mos)
    (tmp_path / "pairs.csv").write_text("ref,pvs,size,ref_pix_fmt\nreference.yuv,processed.yuv,384x216,yuv422p10le\n")
    score("--batch", tmp_path / "pairs.csv", "--out", tmp_path / "scores.csv")
    assert float(rows(tmp_path / "scores.csv")[0]["bt1907"]) == pytest.approx(clean.score.mos)


def test_the_gate(clean, score):
    score(clean.reference, clean.processed, "--min-mos", clean.score.mos - 0.01)
    out, err = score(clean.reference, clean.processed, "--min-mos", clean.score.mos + 0.01, "--json", status=1)
    assert json.loads(out)["mos"] == pytest.approx(clean.score.mos)
    assert "below --min-mos" in err


def test_a_progress_bar_on_a_terminal(clean):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    done = subprocess.run([*VQHOST, "score", clean.reference, clean.processed], stdout=subprocess.PIPE, stderr=theirs)
    shown = os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    assert [b"Aligning" in shown, b"Scoring" in shown, b"Aligning" in done.stdout] == [True, True, False]


def test_a_truncated_clip_is_scored_as_far_as_it_goes(clean, tmp_path):
    (tmp_path / "cut.y4m").write_bytes(clean.processed.read_bytes()[:-200_000])
    done = vqhost("score", clean.reference, tmp_path / "cut.y4m", "--json", status=2)
    assert json.loads(done.stdout)["frames"] == 48
    assert "truncated: frame 49" in error_line(done)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.mp4", b"", "is empty"),
        ("notes.txt", b"These are notes.\n" * 400, "not a video file"),
        ("noise.ts", bytes(range(256)) * 40, "not a video file"),
        ("huge.y4m", b"YUV4MPEG2 W100000 H100000 F25:1\nFRAME\n", "larger than the limit of 8192x4320"),
        ("missing.mp4", None, "No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(clean, score, tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    _, err = score(clean.reference, tmp_path / name, "--csv", tmp_path / "frames.csv", status=2)
    assert cause in err
    assert err.count("\n") == 1
    assert {path.name for path in tmp_path.iterdir()} <= {name}


def test_bad_containers(clean, score, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "sound.wav")
    assert "holds no video" in score(clean.reference, tmp_path / "sound.wav", status=2)[1]
    (tmp_path / "cut.mp4").write_bytes(clean.coded.read_bytes()[:9000])
    assert "truncated" in score(clean.reference, tmp_path / "cut.mp4", status=2)[1]
    ffmpeg("-f", "lavfi", "-i", "color=s=8200x16", "-frames:v", "1", "-c:v", "ffv1", tmp_path / "wide.mkv")
    assert "8200x16 is larger than the limit" in score(clean.reference, tmp_path / "wide.mkv", status=2)[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--metrics", "ssim,pnsr"), "unknown metric 'pnsr'"),
        (("--window", "nan"), "the window must be"),
        (("--min-mos", "80"), "from 1 to 5"),
        (("--out", "scores.csv"), "go with --batch"),
    ],
)
def test_bad_usage(clean, score, options, cause):
    assert cause in score(clean.reference, clean.processed, *options, status=2)[1]


def test_an_input_is_never_overwritten(clean, score):
    assert "would overwrite" in score(clean.reference, clean.processed, "--report", clean.processed, status=2)[1]


@pytest.fixture
def batch(clean, tmp_path):
    """Six codings of a few frames, in a table as a European spreadsheet saves it."""
    (tmp_path / "clips").mkdir()
    reference = convert(clean.reference, tmp_path / "clips" / "réf.y4m", "-frames:v", "5")
    lines = ["Reference;Processed;MOS;viewers;variance"]
    for grade in range(6):
        convert(reference, tmp_path / "clips" / f"{grade}.mp4", "-crf", 14 + 4 * grade, "-preset", "ultrafast")
        lines.append(
            f"clips\\réf.y4m;clips/{grade}.mp4;{4.6 - 0.5 * grade:.1f};24;0,5".replace(".6", ",6").replace(".1", ",1")
        )
    (tmp_path / "pairs.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")
    return tmp_path / "pairs.csv"


def test_a_batch_survives_a_bad_pair_resumes_and_feeds_fit(batch, tmp_path):
    command = ("score", "--batch", batch, "--out", tmp_path / "scores.csv")
    away = (tmp_path / "clips" / "2.mp4").rename(tmp_path / "away")
    assert "1 of 6 pairs failed" in error_line(vqhost(*command, status=2))
    first = rows(tmp_path / "scores.csv")
    assert [bool(row["bt1907"]) for row in first] == [True, True, False, True, True, True]
    assert "No such file" in first[2]["error"]

    away.rename(tmp_path / "clips" / "2.mp4")
    (tmp_path / "clips" / "5.mp4").touch()
    assert b"4 of 6 pairs were scored before" in vqhost(*command, "--min-mos", "4.9", status=1).stderr
    scores = [float(row["bt1907"]) for row in rows(tmp_path / "scores.csv")]
    assert scores == sorted(scores, reverse=True)

    fit = ("fit", tmp_path / "scores.csv", "--metric", "bt1907", "--best", "5", "--worst", "1", "--curve", "poly1")
    assert abs(json.loads(vqhost(*fit, "--json").stdout)["spearman"]) == pytest.approx(1)


def test_a_batch_in_a_code_page_and_an_ascii_locale(batch, tmp_path, monkeypatch):
    batch.write_text("reference,processed\nclips/réf.y4m,clips/0.mp4\n", encoding="cp1252")
    for name, value in (("LC_ALL", "C"), ("PYTHONUTF8", "0"), ("PYTHONCOERCECLOCALE", "0")):
        monkeypatch.setenv(name, value)
    vqhost("score", "--batch", batch, "--out", tmp_path / "scores.csv", "--encoding", "cp1252")
    (row,) = rows(tmp_path / "scores.csv")
    assert (row["reference"], row["scored_frames"]) == ("clips/réf.y4m", "5")


def test_a_batch_needs_its_columns(score, tmp_path):
    (tmp_path / "pairs.csv").write_text("reference,notes,mos\na.y4m,fine,3\n")
    assert (
        "no column named 'processed'"
        in score("--batch", tmp_path / "pairs.csv", "--out", tmp_path / "o.csv", status=2)[1]
    )
