import pytest

from probe.config.file import load_settings
from probe.config.pin import pin_matches
from probe.config.review import review
from probe.errors import InputError
from tests.support.commands import error_line, vqprobe

pytestmark = pytest.mark.host


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "vqprobe.toml").write_text('# Ours.\n[[input]]\nsource = "/dev/video0"\n')
    path.chmod(0o640)
    return path


def test_check_passes_a_good_file_and_warns_of_what_is_doubtful(config, tmp_path):
    (tmp_path / "password").write_text("hunter2")
    (tmp_path / "password").chmod(0o644)
    login = f'broker = "mqtt://127.0.0.1:1"\nusername = "u"\npassword_file = "{tmp_path}/password"'
    config.write_text(f'{config.read_text()}[mqtt]\n{login}\n[console]\nserial = "{tmp_path}/tty"\n')
    done = vqprobe("check", config)
    assert done.stdout.decode() == f"{config}: ok\n"
    for words in ("every user can read", "in the clear", "console.serial"):
        assert words in done.stderr.decode()


def test_check_names_the_file_and_the_key(config):
    config.write_text(config.read_text() + "[alarms]\nlow_mos = 7\n")
    assert f"{config}: alarms.low_mos: must be from 1 to 5" in error_line(
        vqprobe("check", "--config", config, status=2)
    )


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('reference = "nowhere.y4m"', "input.main.reference: nowhere.y4m is not there"),
        ('reference = "udp://127.0.0.1:5000"', "input.main.reference: .* needs FFmpeg or GStreamer"),
        ('sketch = "nowhere"', "input.main.sketch: nowhere is not there"),
        ('profile = "j147-61"', "input.main.profile: .*j147-61"),
        ('profile = "j147-60"\ncalibration = "nowhere.json"', "input.main.calibration: .*nowhere.json"),
    ],
)
def test_what_would_stop_the_probe_fails_the_check(config, monkeypatch, lines, cause):
    monkeypatch.setenv("PATH", "")
    config.write_text(config.read_text() + lines)
    with pytest.raises(InputError, match=cause):
        review(config)


def test_a_card_that_is_not_there_is_only_a_warning(config, tmp_path):
    config.write_text(f'[[input]]\nsource = "v4l2:{tmp_path}/card"')
    assert review(config)[0].startswith(f"input.main.source: {tmp_path}/card is not there")


def test_pin_stores_only_a_hash_and_can_be_removed(config):
    assert "6 to 32 digits" in error_line(vqprobe("pin", "--config", config, stdin=b"1234\n", status=2))
    done = vqprobe("pin", "--config", config, stdin=b"271828\r\n")
    assert pin_matches("271828", load_settings(config).console.pin_hash)
    assert b"271828" not in config.read_bytes() + done.stdout + done.stderr
    assert config.read_text().startswith("# Ours.\n")
    vqprobe("pin", "--config", config, "--remove")
    assert "pin_hash" not in config.read_text()
