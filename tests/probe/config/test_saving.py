import errno
import os
from importlib.resources import files

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.config.file import parse_toml, settings_from
from probe.config.keys import Key, all_keys
from probe.config.saving import edit, save_changes
from probe.errors import InputError

EXAMPLE = files("probe.config").joinpath("vqprobe.toml").read_text()
KEYS = [key for key in all_keys(settings_from(parse_toml(EXAMPLE))) if key.name != "name"]
VALUES = {
    str: st.text(max_size=12) | st.sampled_from(['a # "b"', "\\", "\x7f"]),
    bool: st.booleans(),
    int: st.integers(0, 10**6),
    float: st.floats(0, 1e20),
}
SITE = Key("", "site")


def comments(text):
    return [line[line.index("# ") :] for line in text.split("\n") if "# " in line]


@given(st.data())
def test_any_change_reads_back_and_keeps_every_comment(data):
    key = data.draw(st.sampled_from(KEYS))
    text = EXAMPLE
    for _ in range(2):
        value = data.draw(VALUES[key.kind])
        text = edit(text, key, value)
        assert key.get(settings_from(parse_toml(text))) == value
    assert all(comment in text for comment in comments(EXAMPLE))


@pytest.mark.parametrize(
    ("before", "key", "value", "after"),
    [
        ('site="a#b"  # c\n', SITE, "x", 'site="x"  # c\n'),
        ('site = "a"  # c\n', SITE, None, "# c\n"),
        ("[mqtt]\nwill = true", SITE, "x", 'site = "x"\n[mqtt]\nwill = true\n'),
        ('site = "a"\n', Key("mqtt", "will"), False, 'site = "a"\n\n[mqtt]\nwill = false\n'),
        (
            '[[input]]\nsource = "a"\n[[input]]\nname = "b"\nsource = "b"\n\n# next\n[mqtt]\n',
            Key("input", "loop", "b"),
            True,
            '[[input]]\nsource = "a"\n[[input]]\nname = "b"\nsource = "b"\nloop = true\n\n# next\n[mqtt]\n',
        ),
    ],
)
def test_only_the_keys_own_line_changes(before, key, value, after):
    assert edit(before, key, value) == after


@pytest.mark.parametrize("text", ["mqtt = { will = true }\n", "mqtt.will = true\n"])
def test_a_form_that_cannot_be_edited_is_refused_and_nothing_is_written(tmp_path, text):
    (path := tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=r"mqtt\.will: cannot be changed where it stands"):
        save_changes(path, {SITE: "x", Key("mqtt", "will"): False})
    assert path.read_text() == text


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "c.toml").write_text(EXAMPLE)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_changes(path, {SITE: "x"})
    assert path.read_text() == EXAMPLE
    assert list(tmp_path.iterdir()) == [path]


def test_the_file_keeps_its_mode_and_owner(tmp_path):
    (path := tmp_path / "c.toml").write_text(EXAMPLE)
    path.chmod(0o640)
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    os.chown(path, owner, -1)
    save_changes(path, {SITE: "x"})
    assert (path.stat().st_mode & 0o777, path.stat().st_uid) == (0o640, owner)
