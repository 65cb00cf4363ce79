"""Reads the TOML configuration."""

import re
import tomllib
from pathlib import Path
from typing import Any

from probe.config.keys import INPUT, TABLES, TOP, Key, key_types, suggestion
from probe.config.settings import AlarmSettings, ConsoleSettings, InputSettings, MqttSettings, PictureSettings, Settings
from probe.errors import InputError
from probe.files import StrPath, read_text

VERSION = 1
DEFAULT_PATH = Path("/etc/vqprobe/vqprobe.toml")
MAX_BYTES = 1 << 18

_TYPE_NAMES = {str: "text in quotes", bool: "true or false", int: "a whole number", float: "a number"}
# Text that is often a plain number, and is then typed without quotes.
_NUMERIC_TEXT = ("rate", "protocol")
_WORD_PROCESSED = re.compile(r"[\u00a0\u2018-\u201e]")


def load_settings(path: StrPath) -> Settings:
    """Read a configuration, checking its keys and their types. `validate` checks the values."""
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        return settings_from(parse_toml(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. An error names the line and its key, and never repeats the value, which may be a secret."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        key = re.match(r"\s*([\w.-]{1,80})\s*=", line)
        advice = "; retype its no-break spaces and curly quotes" if _WORD_PROCESSED.search(line) else ""
        raise InputError(f"{key[1] + ': ' if key else ''}not valid TOML: {error}{advice}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a value is too long or too deeply nested") from None


def settings_from(document: dict[str, Any]) -> Settings:
    """Build the settings that a parsed file holds."""
    _check_version(document.get("version", VERSION))
    top = {name: value for name, value in document.items() if name != "version" and (not name or name not in TABLES)}
    return Settings(
        **_values(TOP, top),
        inputs=tuple(map(_input, input_tables(document))),
        mqtt=MqttSettings(**_values("mqtt", document.get("mqtt", {}))),
        console=ConsoleSettings(**_values("console", document.get("console", {}))),
        alarms=AlarmSettings(**_values("alarms", document.get("alarms", {}))),
        pictures=PictureSettings(**_values("pictures", document.get("pictures", {}))),
    )


def input_tables(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the `[[input]]` tables; a lone `[input]` counts as one."""
    found = document.get(INPUT, [])
    tables = found if isinstance(found, list) else [found]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError('input: write each input as a table, [[input]], with source = "..." on the next line')
    return tables


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"version: must be the number {VERSION}")
    if version > VERSION:
        raise InputError(f"version: {version} needs a newer vqprobe; this one reads version {VERSION}")


def _input(table: dict[str, Any]) -> InputSettings:
    name = str(table.get("name", InputSettings.name))
    values = _values(INPUT, table, name)
    if "source" not in values:
        raise InputError(f"{Key(INPUT, 'source', name)}: is missing")
    return InputSettings(**values)


def _values(table: str, content: object, input_name: str | None = None) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise InputError(f"{table}: must be one table, written [{table}]")
    return {name: _typed(Key(table, name, input_name), value) for name, value in content.items()}


def _typed(key: Key, value: object) -> object:
    if key.name not in key_types(key.table):
        raise InputError(f"{key}: unknown key{_hint(key)}")
    if key.name in _NUMERIC_TEXT and type(value) in (int, float):
        return str(value)
    if type(value) is key.kind or (key.kind is float and type(value) is int):
        return value
    raise InputError(f"{key}: must be {_TYPE_NAMES[key.kind]}")


def _hint(key: Key) -> str:
    for table in TABLES:
        if key.name in key_types(table):
            return f" here; it belongs {f'in the {table} table' if table else 'at the top, before any table'}"
    return suggestion(key.name, [*key_types(key.table), *(TABLES if key.table == TOP else ())])
