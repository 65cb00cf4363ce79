"""The console over a pty. Each pitfall of pyserial has a test that names it."""

import logging
import random
import re
import shutil
import subprocess
import termios
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from probe.config.file import load_settings
from probe.config.pin import hash_pin
from probe.config.settings import InputSettings, Settings
from probe.console import console as console_module
from probe.console import guard, port
from probe.console.changes import Changes
from probe.console.console import Console
from probe.errors import InputError
from probe.getty import has_getty
from probe.telemetry.state import LinkState
from tests.support import messages
from tests.support.brokers import wait_until
from tests.support.terminals import Terminal

PIN = "271828"
CONFIG = """\
site = "Málaga"  # the town
device = "box"
[[input]]
source = "srt://admin:hunter2@127.0.0.1:9000?passphrase=hunter2"
[mqtt]
broker = "mqtt://127.0.0.1:1"
spool = "{folder}"
[console]
serial = "{folder}/tty"
pin_hash = "{pin_hash}"
[alarms]
low_mos = 3.0  # agreed with the operator
"""
LINK = LinkState(
    connected=True, problem=None, denied=(), delivered=9, spool_depth=0, reports_dropped=0, spool_problem=None
)


@pytest.fixture(scope="module")
def pin_hash():
    return hash_pin(PIN)


@pytest.fixture
def make_bench(tmp_path, pin_hash, monkeypatch):
    monkeypatch.setattr(console_module, "_REOPEN_S", 0.02)
    monkeypatch.setattr(console_module, "_TICK_S", 0.02)
    monkeypatch.setattr(console_module, "_BREATH_S", 0.001)
    config = tmp_path / "vqprobe.toml"
    config.write_text(CONFIG.format(folder=tmp_path, pin_hash=pin_hash), encoding="utf-8")
    terminal = Terminal(tmp_path / "tty")
    bench = SimpleNamespace(terminal=terminal, ask=terminal.ask, config=config, link=LINK, applied=[], restarts=[])

    def make(*, plugged_in=True, **console_settings):
        settings = load_settings(config)
        settings = replace(settings, console=replace(settings.console, **console_settings))
        bench.console = Console(
            settings,
            config_path=config,
            link_state=lambda: bench.link,
            apply_alarms=bench.applied.append,
            restart=lambda: bench.restarts.append(True),
        )
        bench.console.send(messages.info())
        if plugged_in:
            terminal.plug_in()
        bench.console.start()
        if plugged_in:
            assert "vqprobe on Malaga/box" in terminal.answer()
        return bench

    yield make
    bench.console.close()
    terminal.unplug()
    assert terminal.heard.isascii()
    assert b"\x1b" not in terminal.heard
    assert b"\n" not in terminal.heard.replace(b"\r\n", b""), "pyserial does not turn LF into CRLF"
    assert all(len(line) <= 80 for line in terminal.heard.split(b"\r\n") if b"\b" not in line)


@pytest.fixture
def bench(make_bench):
    return make_bench()


def log_in(bench):
    assert bench.ask("login") == "PIN: "
    assert "Unlocked" in bench.ask(PIN)


def test_help_lists_every_command(bench):
    listed = bench.ask("help")
    for command in ("status", "watch", "alarms", "history", "net", "selftest", "get", "set", "save", "version"):
        assert f"\n{command} " in f"\n{listed}"
    assert "did you mean status?" in bench.ask("stauts")


@pytest.mark.parametrize(
    ("state", "line", "row"),
    [
        ("absent", "Sketch  NONE ARRIVES; check the channel's name and its case", "no sketch arrives"),
        ("searching", "Sketch  arrives; the picture is being looked for", "searching the sketch"),
        ("not_matching", "Sketch  arrives, but DOES NOT MATCH", "sketch does not match"),
        ("matched", "Sketch  arrives, and matches", " ok"),
    ],
)
def test_a_missing_sketch_and_a_wrong_one_read_differently(bench, state, line, row):
    bench.console.send(messages.report(0, sketch_lock=state == "matched", sketch_state=state))
    assert line in bench.ask("status")
    assert row in bench.ask("history")


def test_status_shows_what_was_measured_and_nothing_else(bench):
    assert "main: no report yet" in bench.ask("status")
    bench.console.send(messages.health())
    bench.console.send(messages.report(0, width=1920, height=1080, mos=4.12, mos_source="sketch", fdr=0.031))
    shown = bench.ask("status")
    assert all(text in shown for text in ("1920x1080", "4.12", "from the sketch", "0.031", "12% of a core"))
    bench.console.send(messages.report(1, frames=0, no_signal_s=1.0))
    shown = bench.ask("status")
    assert "no signal" in shown
    assert "MOS     not measured" in shown
    assert "FDR" not in shown


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n", "\r\0"])
def test_any_line_ending_and_case_gives_one_answer(bench, ending):
    """pyserial's readline() does not end on CR."""
    bench.terminal.type(f"  VerSion {ending}NET{ending}")
    shown = bench.terminal.read_until(lambda text: "Spool" in text and text.endswith("> "))
    assert "SIMD scalar" in shown
    assert shown.count("> ") == 2


def test_echo_backspace_arrows_and_ctrl_c(bench):
    bench.terminal.type("\x08nex\x7ft\x1b[A\x1bOP\r")
    assert bench.terminal.answer().startswith("nex\b \bt\nAddress")
    bench.terminal.type("sav\x03")
    assert bench.terminal.answer().endswith("^C\n> ")
    assert bench.ask("") == "> "


def test_alarms_and_a_bounded_history(bench):
    assert "No alarm" in bench.ask("alarms")
    bench.console.send(messages.alarm("black", "cleared"))
    bench.console.send(messages.alarm("low_mos", "raised", age_s=7200, value=2.1))
    assert "low_mos on main, for 2h 0m (MOS 2.1)" in bench.ask("alarms")
    bench.console.send(messages.alarm("low_mos", "cleared"))
    shown = bench.ask("alarms")
    assert "No alarm" in shown
    assert "cleared  low_mos" in shown
    assert "black" not in shown
    for seq in range(1000):
        bench.console.send(messages.report(seq, frames=seq))
    assert [row.split()[2] for row in bench.ask("history 2").splitlines()[1:-1]] == ["998", "999"]
    assert len(bench.ask("history 600").splitlines()) == 602
    assert "from 1 to 600" in bench.ask("history 601")


@pytest.mark.parametrize("key", ["\x03", "q"])
def test_watch_runs_until_a_key_and_not_until_the_lf_of_its_own_line(bench, key):
    bench.terminal.type("watch\r\n")
    bench.terminal.read_until(lambda text: "MOS" in text)
    for seq, mos in enumerate((3.25, 1.75)):
        bench.console.send(messages.report(seq, mos=mos, mos_source="reference", alarms="freeze"))
        assert bench.terminal.read_until(lambda text: text.endswith("FREEZE\n")).count(f"{mos} reference") == 1
    bench.terminal.type(key)
    bench.terminal.read_until(lambda text: "> " in text)
    assert "SIMD" in bench.ask("version")


def test_net_says_why_and_keeps_foreign_text_harmless(bench):
    bench.link = replace(LINK, connected=False, problem="no route \x1b[2J到 " + "word " * 40, spool_depth=12)
    shown = bench.ask("net")
    assert "NOT CONNECTED" in shown
    assert r"no route \x1b[2J\u5230" in shown
    assert "12 waiting" in shown


def test_a_change_needs_the_pin_and_is_saved_with_the_comments(bench):
    before = bench.config.read_text(encoding="utf-8")
    for line in ("set low_mos 3.5", "unset low_mos", "save", "restart"):
        assert "type login" in bench.ask(line)
    log_in(bench)
    assert "in effect now" in bench.ask("SET Alarms.Low_MOS = 3.5")
    assert [alarms.low_mos for alarms in bench.applied] == [3.5]
    assert "after save and a restart" in bench.ask("set device Box-2")
    assert '"Box-2"  (not saved, after a restart)' in bench.ask("get device")
    assert bench.config.read_text(encoding="utf-8") == before
    assert "Type restart" in bench.ask("save")
    assert bench.config.read_text(encoding="utf-8") == before.replace("= 3.0", "= 3.5").replace('"box"', '"Box-2"')
    assert "low_mos = 3.0" in bench.ask("unset low_mos")
    bench.ask("logout")
    assert "type login" in bench.ask("save")


def test_a_restart_drops_unsaved_changes_only_when_asked_twice(bench):
    log_in(bench)
    bench.ask("set low_mos 2")
    assert "not saved" in bench.ask("restart")
    assert not bench.restarts
    assert "Restarting" in bench.ask("restart")
    assert bench.restarts


def test_each_of_several_inputs_can_be_named_in_ascii():
    inputs = (InputSettings(source="a.y4m"), InputSettings(source="b.y4m", name="Süd"))
    changes = Changes(Settings(inputs=inputs), None, print)
    assert [line.split()[-1] for line in changes.show("source")] == ['"a.y4m"', '"b.y4m"']
    with pytest.raises(InputError, match="say which"):
        changes.set("channel", "news")
    assert changes.set("input.sud.channel", "news")[0] == 'input.Süd.channel = "news"'


def test_bad_changes_are_refused(bench):
    log_in(bench)
    for line, words in {
        "set low_mos 9": "must be from 1 to 5",
        "set low_mos nan": "must be from 1 to 5",
        "set low_mos 3,5": "must be a number",
        "set retain maybe": "true or false",
        "set site a/b": "not a usable name",
        "set low_moss 3": "did you mean low_mos?",
        "set low_mos": "set KEY VALUE",
        "set source other.y4m": "only be set to a stream or a capture device",
        "set password_file other": "only in the configuration file",
        "unset pin_hash": "only in the configuration file",
        "set low_mos 3é5": "garbled",
        "set site " + "x" * 300: "garbled",
    }.items():
        assert words in " ".join(bench.ask(line).split()), line
    assert "Nothing has changed" in bench.ask("save")
    assert bench.applied == []


def test_a_stream_with_no_decoder_is_refused(bench, monkeypatch):
    monkeypatch.setenv("PATH", "")
    log_in(bench)
    assert "needs FFmpeg or GStreamer" in bench.ask("set source udp://127.0.0.1:5000")
    assert "Nothing has changed" in bench.ask("save")


def test_no_secret_is_shown_or_logged(bench, pin_hash, caplog, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda program: program)
    caplog.set_level("DEBUG")
    log_in(bench)
    assert "Unlocked" in bench.ask(f"login {PIN}")
    assert "after save" in bench.ask("set source srt://127.0.0.1:9000?passphrase=hunter2hunter2")
    shown = bench.ask("get")
    assert "pin_hash = (set)" in shown
    assert "srt://127.0.0.1:9000" in shown
    assert "wrong PIN" in bench.ask("login 999999")
    for secret in (PIN, "999999", "hunter2", pin_hash[-20:]):
        assert secret not in bench.terminal.heard.decode() + caplog.text


def test_without_a_pin_nothing_can_be_changed(make_bench):
    bench = make_bench(pin_hash=None)
    for line in ("login", "login 000000", "set low_mos 2", "save"):
        assert "no PIN is set" in bench.ask(line)


def test_it_locks_when_idle(make_bench):
    bench = make_bench(idle_timeout_s=0.3)
    bench.terminal.type(f"login {PIN}\r")
    bench.terminal.read_until(lambda text: text.endswith("Locked after being idle.\n> "))
    assert "type login" in bench.ask("set low_mos 2")


def test_an_adapter_is_waited_for_and_unplugging_locks_but_keeps_the_delay(make_bench, caplog, monkeypatch):
    monkeypatch.setattr(guard, "_FIRST_DELAY_S", 500.0)
    bench = make_bench(plugged_in=False)

    def plug_in_again():
        bench.terminal.unplug()
        bench.terminal.plug_in()
        assert bench.terminal.read_until(lambda text: "Type help" in text and text.endswith(" ")).endswith("\n> ")

    wait_until(lambda: "no such file" in caplog.text)
    plug_in_again()
    log_in(bench)
    plug_in_again()
    assert "wrong PIN" in bench.ask("login 000000")
    plug_in_again()
    assert "wait" in bench.ask(f"login {PIN}")


@pytest.mark.parametrize("error", [serial.SerialException("gone"), OSError(5, "gone"), termios.error(5, "gone")])
def test_every_kind_of_hang_up_reopens_the_port(bench, monkeypatch, error):
    """pyserial raises all three, and termios.error is no OSError."""
    errors, exchange = [error], port.Port.exchange

    def fail_once(self, timeout_s):
        if errors:
            raise errors.pop()
        return exchange(self, timeout_s)

    monkeypatch.setattr(port.Port, "exchange", fail_once)
    assert "Type help" in bench.terminal.answer()
    assert "SIMD" in bench.ask("version")


def test_line_noise_changes_nothing(bench):
    log_in(bench)
    bench.terminal.type(random.Random(1).randbytes(20_000) + b"\x03\xff\x00version\r")
    bench.terminal.read_until(lambda text: "SIMD" in text and text.endswith("# "))
    assert "Nothing has changed" in bench.ask("save")


def test_a_stalled_line_costs_no_cpu_and_bounded_memory(tmp_path):
    """pyserial's write() spins on a full buffer, even with write_timeout=0."""
    terminal = Terminal(tmp_path / "tty")
    terminal.plug_in()
    with closing(port.Port(str(terminal.path), 115200)) as line:
        for _ in range(40):
            line.write("x" * 50_000)
            line.exchange(0.001)
        assert 0 < line.unsent_bytes <= port.MAX_UNSENT_BYTES
        cpu_s, wall_s = time.thread_time(), time.monotonic()
        while time.monotonic() - wall_s < 0.3:
            line.exchange(0.1)
        assert time.thread_time() - cpu_s < 0.1
    terminal.unplug()


def test_a_stalled_line_does_not_hold_up_reports(bench):
    bench.terminal.type("get\r" * 100 + "watch\r")
    for seq in range(3000):
        bench.console.send(messages.report(seq, frames=seq))
    bench.terminal.type("\x03history 1\r")
    bench.terminal.read_until(lambda text: " 2999 " in text.partition("history 1")[2] and text.endswith("> "))


@pytest.mark.host
def test_a_getty_on_the_port_is_noticed(bench):
    """pyserial's exclusive=True is advisory: it keeps out another probe, but not a getty."""
    device = str(bench.terminal.path)
    with pytest.raises(port.PORT_ERRORS) as refusal:
        port.Port(device, 115200)
    assert "locked" in port.explain(refusal.value)
    assert not has_getty(device)
    line = str(bench.terminal.path.resolve()).removeprefix("/dev/")
    with subprocess.Popen(["agetty", "-c", "read _", line], executable="/bin/sh", stdin=subprocess.PIPE):
        wait_until(lambda: has_getty(device))


@pytest.mark.host
def test_a_getty_that_systemd_has_handed_its_port_is_noticed(tmp_path):
    with ExitStack() as stack:
        ports = [Terminal(tmp_path / name) for name in ("served", "free")]
        for terminal in ports:
            terminal.plug_in()
            stack.callback(terminal.unplug)
        # A session leader's first terminal becomes its controlling one.
        command = ["/sbin/agetty", "-c", 'exec 3<>"$PORT"; read _', "--keep-baud", "115200,9600", "-", "vt220"]
        options = {"stdin": subprocess.PIPE, "env": {"PORT": str(ports[0].path)}, "start_new_session": True}
        with subprocess.Popen(command, executable="/bin/sh", **options):
            wait_until(lambda: has_getty(str(ports[0].path)))
            assert not has_getty(str(ports[1].path))


def test_a_pin_typed_after_a_barred_login_is_not_echoed(bench):
    bench.ask("login 999999")
    assert "wait" in bench.ask("login")
    assert "unknown command" in bench.ask(PIN)
    assert PIN.encode() not in bench.terminal.heard


def test_net_shows_the_boxs_addresses(bench):
    assert "Address lo: 127.0.0.1/8" in bench.ask("net")


def test_the_log_shows_its_latest_lines_as_plain_text(bench):
    for number in range(150):
        logging.getLogger("probe.video").warning("fault %d \x1b[2J", number)
    assert re.findall(r"fault (\d+)", bench.ask("log 2")) == ["148", "149"]
    assert "from 1 to 100" in bench.ask("log 101")


def test_a_technician_sets_a_profile_that_is_built_in_or_installed_beside_the_configuration(bench):
    folder = bench.config.parent
    shutil.copy(Path(__file__).parents[2] / "samples" / "profile-v1.json", folder / "news.json")
    (folder / "other.json").write_text("{}")
    log_in(bench)
    assert "after save" in bench.ask("set profile Distribution")
    for refused in ("/etc/passwd", bench.config, folder / ".." / "x.json"):
        assert "can be one of j147-60" in " ".join(bench.ask(f"set profile {refused}").split())
    assert "Error" in bench.ask(f"set profile {folder}/other.json")
    bench.ask(f"set profile {folder}/news.json")
    bench.ask("save")
    assert load_settings(bench.config).inputs[0].profile == f"{folder}/news.json"
