"""Checks a configuration file against the machine that it is on."""

import os
import stat
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from probe.channel.channel_file import read_channel
from probe.config.box_name import expand_device
from probe.config.file import load_settings
from probe.config.keys import INPUT, Key
from probe.config.settings import InputSettings, MqttSettings, Settings
from probe.config.validation import naming, validate
from probe.diagnosis.no_parse import load_loss_calibration
from probe.errors import InputError
from probe.getty import has_getty
from probe.j147.calibration import load_calibration
from probe.j147.profile import load_profile
from probe.j149.viewer_scale import load_probe_scale
from probe.video.sources import check_source
from probe.video.spec import parse_spec


def review(path: Path) -> list[str]:
    """Raise `InputError` if the probe would not start with this file; return what is merely doubtful."""
    settings = load_settings(path)
    try:
        check_start(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [*_input_doubts(settings), *_mqtt_doubts(settings.mqtt), *_console_doubts(settings, path)]


def check_start(settings: Settings) -> None:
    """Raise `InputError` if a probe would not start with these settings on this machine."""
    validate(replace(settings, device=expand_device(settings.device)))
    for item in settings.inputs:
        _check_files(item)


def _check_files(item: InputSettings) -> None:
    for name, spec in (("source", item.source), ("reference", item.reference), ("sketch", item.sketch)):
        if spec is not None:
            with naming(Key(INPUT, name, item.name)):
                check_source(spec, item.decoder)
    check_markers(item)
    for name, load in (("loss_calibration", load_loss_calibration), ("curve", load_probe_scale)):
        if (path := getattr(item, name)) is not None:
            with naming(Key(INPUT, name, item.name)):
                load(path)


def check_markers(item: InputSettings) -> None:
    """Raise `InputError` unless the input's profile can be read, and its calibration is for that profile."""
    if item.profile is not None and not item.markers_follow_channel:
        with naming(Key(INPUT, "profile", item.name)):
            profile = load_profile(item.profile)
        if item.calibration is not None:
            with naming(Key(INPUT, "calibration", item.name)):
                load_calibration(item.calibration, profile)


def _input_doubts(settings: Settings) -> Iterator[str]:
    for item in settings.inputs:
        for name, text in (("source", item.source), ("reference", item.reference)):
            spec = None if text is None else parse_spec(text)
            if spec and spec.kind == "v4l2" and not os.access(spec.target, os.R_OK | os.W_OK):
                yield f"{Key(INPUT, name, item.name)}: {spec.target} is not there, or this user may not open it"
        if item.channel_file is not None:
            try:
                read_channel(Path(item.channel_file))
            except InputError as error:
                yield f"{Key(INPUT, 'channel_file', item.name)}: {error}"


def _mqtt_doubts(mqtt: MqttSettings) -> Iterator[str]:
    if mqtt.broker is None:
        yield "mqtt.broker: is not set, so reports go to standard output"
        return
    for key, secret in (("password_file", mqtt.password_file), ("key_file", mqtt.key_file)):
        if secret is not None and _is_public(Path(secret)):
            yield f"mqtt.{key}: every user can read {secret}"
    if mqtt.password_file is not None and mqtt.broker.lower().startswith("mqtt:"):
        yield "mqtt.broker: without mqtts:// the password crosses the network in the clear"
    if mqtt.spool is not None and not _can_write_in(Path(mqtt.spool).absolute()):
        yield f"mqtt.spool: this user cannot write in {mqtt.spool}, so reports would wait in memory"


def _console_doubts(settings: Settings, path: Path) -> Iterator[str]:
    port = settings.console.serial
    if port is not None and not os.access(port, os.R_OK | os.W_OK):
        yield f"console.serial: {port} is not there, or this user may not open it"
    if port is not None and has_getty(port):
        yield f"console.serial: a getty runs on {port} and would take keystrokes"
    if settings.console.pin_hash is not None and _is_public(path):
        yield f"console.pin_hash: every user can read {path} and try PINs against the hash"


def _is_public(path: Path) -> bool:
    return bool(path.stat().st_mode & stat.S_IROTH)


def _can_write_in(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
