"""`vqhost report`, on a history whose seconds are known."""

import csv
import html
import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from host_tools.cli import main
from host_tools.monitor.annotations import acknowledge
from tests.support.rooms import ODD_CHANNEL, ODD_NAMES, Room, query, sketch

# 2026-01-01 00:00 UTC.
NEW_YEAR_MS = 1_767_225_600_000
MINUTE = ["--from", "2026-01-01T01:00+01:00", "--to", "2026-01-01 00:01Z"]
NOTE = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """In one minute, the odd channel has no signal for 6 s, and news is poor for 3 s and not heard for the last 2."""
    with closing(Room(tmp_path_factory.mktemp("report") / "room.db", NEW_YEAR_MS + 1000)) as room:
        odd, news = room.probe(ODD_NAMES[0], channel=ODD_CHANNEL), room.probe("box")
        for second in range(60):
            odd.sees = {"no_signal_s": 1.0} if 10 <= second < 16 else sketch(3.2)
            news.sees = sketch(2.0 if 30 <= second < 33 else 4.6)
            room.run(1, odd, *[news][: second < 58])
        with room.store.database as connection:
            acknowledge(connection, room.incidents()[0], NOTE, room.now_ms)
    return room.path


@pytest.fixture
def report(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return lambda *flags: main(["report", "--db", str(database), *flags])


def test_the_csv_has_each_channels_seconds_worst_first(report):
    assert report(*MINUTE, "--mos", "3.5", "--out", "week.CSV") == 0
    times = ("total", "good", "unrated", "errored", "unavailable", "unknown", "under_mos")
    assert list(csv.reader(Path("week.CSV").read_text("utf-8-sig").splitlines())) == [
        ["channel", "inputs", *(f"{time}_s" for time in times), "availability"],
        [f"'{ODD_CHANNEL}", "1", "60.0", "54.0", "0.0", "0.0", "6.0", "0.0", "54.0", "0.9"],
        ["news", "1", "60.0", "55.0", "0.0", "3.0", "0.0", "2.0", "3.0", "0.96666666"],
    ]


def test_the_page_is_one_file_in_which_names_and_notes_stay_text(report):
    assert report(*MINUTE, "--out", "week.html") == 0
    page = Path("week.html").read_text()
    rows = [list(map(html.unescape, re.findall("<td>(.*?)</td>", row))) for row in page.split("<tr>")]
    assert ["lab", "93.333%", "0:00:06", "0:00:03", "0:00:02", "0:00:00", "0:00:03", "2"] in rows
    assert [(row[1], row[2], row[4]) for row in rows if len(row) == 5] == [
        ("0:00:06", ODD_CHANNEL, NOTE),
        ("0:00:03", "news", ""),
    ]
    assert not re.search("<(img|script|link|b)\\b", page)


def test_the_text_keeps_to_the_inputs_that_are_asked_for(report, capsys):
    assert report(*MINUTE, "--by", "probe", "--only", "NEWS box") == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[:2] == ["lab/box/main", "96.666%"]


def test_it_warns_of_an_empty_period_and_of_one_that_is_not_summarised(report, database, caplog):
    query(shutil.copy(database, "behind.db"), "INSERT INTO backlog VALUES ('lab/box/main', 0, 2e12)")
    assert report("--db", "behind.db", "--to", "2020-01-01") == 0
    assert ("No such input" in caplog.text, "not yet summarised" in caplog.text) == (True, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--db", "missing.db"], "there is no such file"),
        (["--db", __file__], "not a database"),
        (["--db", "old.db"], "run vqhost monitor on it first"),
        (["--from", "01/02/2026"], "write a time as"),
        (["--from", "2026-01-02", "--to", "2026-01-01"], "end after it begins"),
        (["--from", "2999-01-01"], "begin in the past"),
        (["--mos", "3.3"], "the MOS must be one of"),
        (["--out", "week.pdf"], ".html or .csv"),
    ],
)
def test_bad_input_is_refused_in_one_line(report, capsys, flags, words):
    shutil.copy(Path(__file__).parents[2] / "samples" / "monitor-v1.db", "old.db")
    assert report(*flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
