import re
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.config.file import load_settings, parse_toml, settings_from
from probe.config.keys import TABLES, all_keys, key_types
from probe.config.pin import pin_matches
from probe.config.settings import AlarmSettings, MqttSettings, Settings
from probe.config.validation import RANGES, validate
from probe.errors import InputError
from probe.telemetry.endpoint import load_endpoint

SAMPLE = Path(__file__).parents[2] / "samples" / "config-v1.toml"
EXAMPLE = files("probe.config").joinpath("vqprobe.toml").read_text()
INPUT = '[[input]]\nsource = "a.y4m"\n'
BROKER = INPUT + '[mqtt]\nbroker = "mqtt://127.0.0.1"\n'


def checked(text):
    validate(settings := settings_from(parse_toml(text)))
    return settings


def test_the_version_1_sample_opens():
    validate(settings := load_settings(SAMPLE))
    assert (settings.device, settings.interval_s, settings.inputs[0].channel) == ("box-17", 2, "news")
    assert (settings.mqtt.retain, settings.alarms) == (False, AlarmSettings(low_mos=2.5))
    assert pin_matches("271828", settings.console.pin_hash)
    assert not pin_matches("271829", settings.console.pin_hash)


def test_the_example_is_valid_has_no_pin_and_shows_every_key_with_its_true_default():
    assert checked(EXAMPLE).console.pin_hash is None
    uncommented = re.sub(r"(?m)^# (\w+ = )", r"\1", EXAMPLE)
    everything = settings_from(parse_toml(uncommented))
    for key in all_keys(everything):
        assert key.name == "pin_hash" or f"\n{key.name} = " in uncommented
        assert key.name in ("device", "source") or key.default() in (None, key.get(everything))


def test_every_number_has_a_range():
    numbers = {name for table in TABLES for name, kind in key_types(table).items() if kind in (int, float)}
    assert numbers == set(RANGES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "c.toml").write_text(SAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert load_settings(tmp_path / "c.toml") == load_settings(SAMPLE)


def test_natural_spellings_are_accepted():
    settings = checked('[input]\nsource = "a.y4m"\nrate = 25\n[mqtt]\nprotocol = 5')
    assert (settings.inputs[0].rate, settings.mqtt.protocol, settings.device) == ("25", "5", Settings().device)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "input: there is nothing to measure"),
        ("version = 2\nnovel = 1", "version: 2 needs a newer vqprobe"),
        ("site = madrid", r"site: not valid TOML: .*line 1"),
        ("site =\u00a0'a'", "site: not valid TOML: .* no-break spaces"),
        ("a = " + "[" * 5000, "too deeply nested"),
        ("sight = 'x'", "sight: unknown key; did you mean site?"),
        ("[[inputs]]", "inputs: unknown key; did you mean input?"),
        ("input = 'a.y4m'", r"input: write each input as a table"),
        ("[[mqtt]]", r"mqtt: must be one table"),
        (INPUT + "site = 'x'", "input.main.site: unknown key here; it belongs at the top"),
        ("[[input]]\nname = 'sdi'", "input.sdi.source: is missing"),
        (INPUT * 2, "input.name: 2 inputs are called main"),
        (INPUT * 17, "limit of 16"),
        ("[[input]]\nsource = '-'\nreference = '-'", "input: standard input .* is named twice"),
        (INPUT + "channel = 'a/#'", "input.main.channel: .* not a usable name"),
        (INPUT + "upstream = 'headend'", "input.main.upstream: write it as SITE/DEVICE"),
        (INPUT + "regions = true", "input.main.regions: needs a marker profile"),
        (INPUT + "size = 'big'", "input.main.size: "),
        (INPUT + "reference = 'ftp://me:hunter2@h/a'", "input.main.reference: "),
        (INPUT + "loop = 1", "input.main.loop: must be true or false"),
        ("interval_s = true\n" + INPUT, "interval_s: must be a number"),
        ("interval_s = nan\n" + INPUT, "interval_s: must be from"),
        ("device = ''\n" + INPUT, "device: is empty"),
        (INPUT + "[alarms]\nlow_mos = 4.9", "alarms.low_mos_hysteresis: .* never clear"),
        (INPUT + "[console]\npin_hash = 'hunter2'", "console.pin_hash: is not a PIN's hash"),
        (INPUT + "[mqtt]\nbroker = 'localhost:1883'", "mqtt.broker: write the address as"),
        (INPUT + "[mqtt]\nbroker = 'mqtt://me:hunter2@h'", "mqtt.broker: .* no user or password"),
        (INPUT + "[mqtt]\nbroker = 'mqtt://me:hunter2'", "mqtt.broker: write the address as"),
        (BROKER + "password = hunter2", "password: not valid TOML"),
        (BROKER + "password = 'hunter2'", "mqtt.password: unknown key; did you mean password_file?"),
        (BROKER + "password_file = 'p'", "mqtt.password_file: a password needs a username"),
        (BROKER + "ca_file = 'ca.pem'", "mqtt.ca_file: has no effect without TLS"),
        (BROKER + "protocol = 4", "mqtt.protocol: must be"),
    ],
    ids=lambda value: value[-30:],
)
def test_an_error_names_the_key_and_no_secret(text, words):
    with pytest.raises(InputError, match=words) as refusal:
        checked(text)
    assert "hunter2" not in str(refusal.value)


@given(st.integers(0, 400), st.integers(0, 12), st.text('[]"=.#\n 1ae-{}\\', max_size=4))
def test_a_damaged_file_is_read_or_refused(start, length, insert):
    text = SAMPLE.read_text()
    with suppress(InputError):
        assert checked(text[:start] + insert + text[start + length :]).inputs


@pytest.mark.parametrize(
    "content", [b"s3 cret", b"s3 cret\r\n", b"\xef\xbb\xbfs3 cret\n\n", "s3 cret".encode("utf-16")]
)
def test_a_password_file_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "p").write_bytes(content)
    endpoint = load_endpoint(MqttSettings(broker="mqtt://[::1]", username="u", password_file=str(tmp_path / "p")))
    assert (endpoint.host, endpoint.port, endpoint.password) == ("::1", 1883, "s3 cret")
    assert "s3 cret" not in repr(endpoint)


@pytest.mark.parametrize("content", ["", "\n", "one\ntwo\n"])
def test_a_password_file_holds_one_line(tmp_path, content):
    (tmp_path / "p").write_text(content)
    with pytest.raises(InputError, match="on one line"):
        load_endpoint(MqttSettings(broker="mqtt://127.0.0.1", username="u", password_file=str(tmp_path / "p")))
