import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.errors import InputError
from probe.j147.profile import BUILT_IN, Profile, load_profile

SAMPLE = Path(__file__).parents[2] / "samples" / "profile-v1.json"
CONTENT = json.loads(SAMPLE.read_text())


def load(folder, **changes):
    path = folder / "profile.json"
    path.write_text(json.dumps({key: value for key, value in (CONTENT | changes).items() if value is not ...}))
    return load_profile(path)


def test_the_version_1_sample_opens_and_is_written_as_it_was():
    profile = load_profile(SAMPLE)
    assert (profile.name, profile.key, profile.strengths, profile.scan) == ("studio", "sample", (60, 100), "field")
    assert profile.to_json() == SAMPLE.read_text()


def test_built_in_profiles_never_change():
    rest = "bits=random table=I.1 scan=frame"
    assert {name: (profile.key, profile.design) for name, profile in BUILT_IN.items()} == {
        "j147-60": ("vqprobe", f"block=8 chip=1 strengths=60 spacing=1 {rest} slack=2 hysteresis=0"),
        "j147-100": ("vqprobe", f"block=8 chip=1 strengths=100 spacing=1 {rest} slack=9 hysteresis=0"),
        "distribution": ("vqprobe", f"block=32 chip=16 strengths=1024 spacing=8 {rest} slack=0 hysteresis=25"),
    }


def test_a_key_and_one_strength_are_enough(tmp_path):
    path = tmp_path / "short.json"
    path.write_text('{"format": "vqprobe-profile", "version": 1, "key": "k", "strengths": 80}\r\n', encoding="utf-16")
    assert load_profile(path) == Profile(key="k", strengths=(80,))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "upgrade vqprobe"),
        ({"format": "vqprobe-calibration"}, "not a profile"),
        ({"key": ...}, "key is missing"),
        ({"key": "a\nb"}, "printable"),
        ({"key": "sample "}, "ends with a space"),
        ({"blocksize": 8}, "unknown field 'blocksize'"),
        ({"block_size": 12}, "block_size must be one of"),
        ({"chip_size": 8}, "chip_size must be one of 1, 2, 4,"),
        ({"strengths": [61]}, "even"),
        ({"strengths": [2000]}, "from 16 to 512"),
        ({"spacing": True}, "spacing must be a whole number"),
    ],
)
def test_mistakes_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, **changes)


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(InputError, match="j147-60, j147-100, distribution"):
        load_profile("j147-80")


@given(st.sampled_from(list(CONTENT)), st.none() | st.floats() | st.text() | st.integers() | st.lists(st.floats()))
def test_any_value_gives_a_profile_or_a_plain_error(tmp_path_factory, key, value):
    try:
        profile = load(tmp_path_factory.getbasetemp(), **{key: value})
    except InputError as error:
        assert "profile.json" in str(error)
    else:
        assert json.loads(profile.to_json())[key] in (value, [value])
