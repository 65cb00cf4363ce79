"""The user's own columns in a table of pairs may be named like our options."""

import logging

import pytest

from host_tools.score import Input
from host_tools.score.pair_table import read_pairs
from probe.errors import InputError


@pytest.fixture
def pairs(tmp_path):
    def pairs(text):
        (tmp_path / "pairs.csv").write_text(text)
        return read_pairs(tmp_path / "pairs.csv", (Input("", rate="50"), Input("", rate="50")), None).pairs

    return pairs


def options(source):
    return source.size, source.pix_fmt, source.rate, source.programme


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("size", "12 MB"),
        ("ref_size", "1048576"),
        ("programme", "News at Ten"),
        ("Program", "Sport"),
        ("rate", "8 Mb/s"),
        ("rate", "2000"),
        ("pix_fmt", "as source"),
    ],
)
@pytest.mark.parametrize("suffix", ["mp4", "yuv"])
def test_an_own_column_is_only_copied(pairs, caplog, name, value, suffix):
    with caplog.at_level(logging.INFO):
        (pair,) = pairs(f"reference,processed,{name}\na.{suffix},b.{suffix},{value}\n")
    assert options(pair.reference) == options(pair.processed) == (None, None, "50", None)
    assert pair.cells[2] == value
    assert f"column {name!r} does not hold values of --" in caplog.text


def test_columns_of_options_still_count(pairs):
    (pair,) = pairs("reference,processed,size,ref_size,pix_fmt,rate,programme\na.yuv,b.ts,64x48,32x24,nv12,25,7\n")
    assert (options(pair.reference), options(pair.processed)) == (
        ("32x24", "nv12", "25", None),
        ("64x48", "nv12", "25", 7),
    )


def test_a_slip_among_options_reaches_raw_video_only(pairs):
    found = pairs("reference,processed,rate\na.mp4,b.yuv,25\na.mp4,b.yuv,25\na.mp4,b.yuv,2S\n")
    assert [(pair.reference.rate, pair.processed.rate) for pair in found] == [("50", "25"), ("50", "25"), ("50", "2S")]
    with pytest.raises(InputError, match=r"row 4, column 3 \(programme\): 'x' is not a number"):
        pairs("reference,processed,programme\na,b,1\na,b,2\na,b,x\n")


def test_titles_beside_the_files_are_not_paths(pairs, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.mp4").touch()
    (pair,) = pairs("reference,source,clip,file\nVQEG 12,a.mp4,Lake,b.mp4\n")
    assert (pair.reference.path, pair.processed.path) == (str(tmp_path / "a.mp4"), str(tmp_path / "b.mp4"))


def test_the_corpus_table(corpus):
    (pair,) = read_pairs(corpus / "tables" / "pairs-programme-column.csv", (Input(""), Input("")), None).pairs
    assert (options(pair.processed), pair.cells[2:]) == ((None,) * 4, ("12 MB", "News at Ten"))
