from hypothesis import given
from hypothesis import strategies as st

from probe.console.editor import MAX_LINE_LENGTH, LineEditor
from probe.console.screen import duration, fit


def typed(keys):
    """Return the lines that the keys give, and the rows that a terminal then shows."""
    echo, lines = [], []
    editor = LineEditor(echo.append)
    editor.prompt("> ")
    for byte in keys:
        if (line := editor.feed(byte)) is not None:
            lines.append(line)
            echo.append("\n")
            editor.prompt("> ")
    rows = [""]
    for character in "".join(echo).replace("\b \b", "\b"):
        if character == "\n":
            rows.append("")
        else:
            rows[-1] = rows[-1][:-1] if character == "\b" else rows[-1] + character
    return lines, rows


@given(st.binary(max_size=600))
def test_after_any_noise_ctrl_c_gives_a_clean_line(noise):
    lines, rows = typed(noise + b"\x03status\r")
    assert lines[-1] == "status"
    assert all(len(row) < 80 and row.isascii() and row.isprintable() for row in rows)
    assert all(len(line) <= MAX_LINE_LENGTH for line in lines if isinstance(line, str))


def test_a_long_line_wraps_and_can_be_erased_across_rows():
    lines, rows = typed(b"a" * 76 + b"bcd\b\b\bxy\r")
    assert lines == ["a" * 76 + "xy"]
    assert rows[:3] == ["> " + "a" * 76 + "b", "> " + "a" * 76 + "x", "y"]


def test_ctrl_u_erases_the_line():
    assert typed(b"nonsense\x15net\r")[0] == ["net"]


@given(st.text(max_size=300))
def test_any_text_fits_the_screen(text):
    assert all(len(row) < 80 and row.isascii() and row.isprintable() for row in fit(text).split("\n"))


def test_durations():
    assert [duration(s) for s in (-1, 59.9, 61, 3660, 90000)] == ["0s", "59s", "1m 1s", "1h 1m", "1d 1h"]
