"""Shows and changes settings for the console."""

import logging
from collections.abc import Callable
from pathlib import Path

from probe.config.keys import INPUT, Key, Value, all_keys, suggestion
from probe.config.saving import save_changes, toml_value
from probe.config.settings import AlarmSettings, InputSettings, Settings
from probe.config.validation import validate
from probe.console.screen import plain
from probe.errors import InputError
from probe.video.sources import check_source
from probe.video.spec import parse_spec, redact

# These choose a file, could cut the console off, or would send out what the viewer sees. A PIN is not a login.
_FILE_ONLY = {
    *("reference", "sketch", "calibration", "name", "decoder"),
    *("loss_calibration", "curve", "mask"),
    *("channel_file", "find_channel"),
    *("password_file", "ca_file", "cert_file", "key_file", "spool"),
    *("serial", "baud", "pin_hash"),
    *("on_alarm", "thumbnail_interval_s"),
}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a number such as 2.5"}

_log = logging.getLogger(__name__)


class Changes:
    """The settings with what was typed since the start. Alarm settings apply at once, the others after a restart."""

    def __init__(self, settings: Settings, path: Path | None, apply_alarms: Callable[[AlarmSettings], None]) -> None:
        self._running = settings
        self._wanted = settings
        self._unsaved: dict[Key, Value] = {}
        self._path = path
        self._apply_alarms = apply_alarms

    @property
    def unsaved(self) -> bool:
        """Whether `save` has anything to write."""
        return bool(self._unsaved)

    def show(self, words: str) -> list[str]:
        """List one key, that key of every input, one table, or with no words everything."""
        typed = words.lower()
        prefix = f"{typed}." if typed else ""
        keys = [key for key in all_keys(self._wanted) if _typed(key).startswith(prefix) or key.name == typed]
        return [self._line(key) for key in keys or [self._find(words)]]

    def set(self, name: str, text: str | None) -> list[str]:
        """Give a key the value that `text` spells; None gives it its default."""
        key = self._find(name)
        if key.name in _FILE_ONLY:
            raise InputError(f"{key}: can be changed only in the configuration file")
        value = None if text is None else _parse(key, text)
        wanted = key.set(self._wanted, key.default() if value is None else value)
        if key.name == "source" and (text is None or parse_spec(str(value)).kind in ("file", "pipe")):
            raise InputError(f"{key}: here it can only be set to a stream or a capture device")
        validate(wanted)
        if key.name == "source":
            # With no decoder the probe would not start again, and its console would be gone.
            check_source(str(value), _owner(wanted, key).decoder)
        if key.name == "profile" and value is not None:
            self._check_profile(key, _owner(wanted, key))
        self._wanted = wanted
        self._unsaved[key] = value
        _log.info("console: %s was changed", key)
        if key.table != "alarms":
            return [f"{key} = {_shown(key, wanted)}", "It takes effect after save and a restart."]
        self._apply_alarms(wanted.alarms)
        self._running = key.set(self._running, key.get(wanted))
        return [f"{key} = {_shown(key, wanted)}", "It is in effect now. Type save to keep it."]

    def save(self) -> list[str]:
        """Write the changed keys, and no others, into the configuration file."""
        if not self._unsaved:
            return ["Nothing has changed."]
        if self._path is None:
            raise InputError("the probe was started without --config, so there is no file to save to")
        save_changes(self._path, self._unsaved)
        self._unsaved.clear()
        _log.info("console: saved %s", self._path)
        advice = [] if self._wanted == self._running else ["Type restart for the changes to take effect."]
        return [f"Saved to {self._path}.", *advice]

    def _check_profile(self, key: Key, item: InputSettings) -> None:
        """Only a built-in profile, or one that the integrator has put beside the configuration."""
        from probe.config.review import check_markers
        from probe.j147.profile import BUILT_IN

        installed = sorted(self._path.absolute().parent.glob("*.json")) if self._path else []
        choices = [*BUILT_IN, *map(str, installed)]
        if item.profile not in choices and str(item.profile).lower() not in BUILT_IN:
            raise InputError(f"{key}: here it can be one of {', '.join(choices)}")
        check_markers(item)

    def _find(self, name: str) -> Key:
        """Find a key by its whole name in any case, or by its last part where that is unique."""
        keys, typed = all_keys(self._wanted), name.lower()
        found = (
            [key for key in keys if str(key) == name]
            or [key for key in keys if _typed(key) == typed]
            or [key for key in keys if key.name == typed]
        )
        if len(found) > 1:
            raise InputError(f"say which: {' or '.join(map(str, found))}")
        if not found:
            known = [spelling for key in keys for spelling in (str(key), key.name)]
            raise InputError(f"there is no such key{suggestion(name, known) or '; type get to list them'}")
        return found[0]

    def _line(self, key: Key) -> str:
        pending = key.get(self._wanted) != key.get(self._running)
        notes = ["not saved"] * (key in self._unsaved) + ["after a restart"] * pending
        return f"{key} = {_shown(key, self._wanted)}" + (f"  ({', '.join(notes)})" if notes else "")


def _owner(settings: Settings, key: Key) -> InputSettings:
    return next(item for item in settings.inputs if item.name == key.input_name)


def _typed(key: Key) -> str:
    """A key as the console shows it, and so as it can be typed."""
    return plain(str(key)).lower()


def _parse(key: Key, text: str) -> Value:
    if key.kind is str:
        return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "\"'" else text
    try:
        value: Value = _BOOLEANS[text.lower()] if key.kind is bool else key.kind(text)
    except (KeyError, ValueError):
        raise InputError(f"{key}: must be {_EXPECTED[key.kind]}") from None
    return value


def _shown(key: Key, settings: Settings) -> str:
    value = key.get(settings)
    if value is None:
        return "(not set)"
    if key.name == "pin_hash":
        return "(set)"
    if key.table == INPUT and key.name in ("source", "reference"):
        return toml_value(redact(str(value)))
    return toml_value(value)
