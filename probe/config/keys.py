"""The keys of the configuration by their dotted names: `site`, `mqtt.broker`, `input.main.channel`."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

from probe.config.settings import AlarmSettings, ConsoleSettings, InputSettings, MqttSettings, PictureSettings, Settings

Value = str | bool | int | float | None

TOP = ""
INPUT = "input"
TABLES: dict[str, type[Any]] = {
    TOP: Settings,
    INPUT: InputSettings,
    "mqtt": MqttSettings,
    "console": ConsoleSettings,
    "alarms": AlarmSettings,
    "pictures": PictureSettings,
}
_SCALARS = (str, bool, int, float)


def key_types(table: str) -> dict[str, type]:
    """Return the keys of a table, each with the type of its value."""
    declared = {field.name: (get_args(field.type) or [field.type])[0] for field in fields(TABLES[table])}
    return {name: kind for name, kind in declared.items() if kind in _SCALARS}


@dataclass(frozen=True, slots=True)
class Key:
    """One key. For the `input` table, `input_name` says of which input."""

    table: str
    name: str
    input_name: str | None = None

    def __str__(self) -> str:
        return ".".join(part for part in (self.table, self.input_name, self.name) if part)

    @property
    def kind(self) -> type:
        """The type of its value."""
        return key_types(self.table)[self.name]

    def default(self) -> Value:
        """Return the value that it has when the file leaves it out."""
        return self.get(Settings(inputs=(InputSettings(source="", name=self.input_name or ""),)))

    def get(self, settings: Settings) -> Value:
        """Return its value in `settings`."""
        value: Value = getattr(self._owner(settings), self.name)
        return value

    def set(self, settings: Settings, value: Value) -> Settings:
        """Return `settings` with another value for it."""
        owner = self._owner(settings)
        changed = replace(owner, **{self.name: value})
        if self.table == INPUT:
            return replace(settings, inputs=tuple(changed if item is owner else item for item in settings.inputs))
        return changed if self.table == TOP else replace(settings, **{self.table: changed})

    def _owner(self, settings: Settings) -> Any:
        if self.table == INPUT:
            return next(item for item in settings.inputs if item.name == self.input_name)
        return settings if self.table == TOP else getattr(settings, self.table)


def all_keys(settings: Settings) -> list[Key]:
    """Return every key that `settings` has, table by table."""
    return [
        Key(table, name, input_name)
        for table in TABLES
        for input_name in ([item.name for item in settings.inputs] if table == INPUT else [None])
        for name in key_types(table)
    ]


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean ...?" if a known word is much like `word`."""
    close = difflib.get_close_matches(word[:80].lower(), list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""
