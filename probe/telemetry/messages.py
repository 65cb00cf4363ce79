"""Everything that the probe says. Field names are the JSON keys; a field that is None is left out."""

import json
import math
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Literal, Protocol

from probe.measurement import AlarmName, Evidence, Measurement

SCHEMA = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Stamp:
    """When a message was made. `uptime_ms` counts from the start of the run `boot`, and never jumps."""

    ts_ms: int
    boot: str
    uptime_ms: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """A measurement as published. `seq` counts the reports of all inputs of one `boot`, from 0.

    `alarms` names the input's raised alarms, with commas between them.
    """

    stamp: Stamp
    seq: int
    input: str
    measurement: Measurement
    alarms: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Alarm:
    """An alarm's state, since `since_ms` on the clock of `ts_ms`, and the value that changed it."""

    stamp: Stamp
    input: str
    name: AlarmName
    state: Literal["raised", "cleared"]
    since_ms: int
    value: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class InputInfo:
    """An input's place in its chain. `upstream` is the probe one link nearer the source: `site/device[/input]`.

    `live` is false for a file or pipe that is read as fast as it comes.
    """

    name: str
    kind: str
    live: bool = True
    evidence: tuple[Evidence, ...]
    channel: str | None = None
    upstream: str | None = None
    profile: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Info:
    """What the probe is and watches."""

    stamp: Stamp
    version: str
    simd: str
    interval_s: float
    window_s: float
    inputs: tuple[InputInfo, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Health:
    """How the probe itself is doing. Counts run from the start of `boot`; `cpu_share` is in cores."""

    stamp: Stamp
    cpu_share: float
    memory_mb: float | None
    frames_skipped: int
    spool_depth: int | None = None
    reports_dropped: int | None = None
    sketch_dropped: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Thumbnail:
    """A small copy of an input's picture. `png` is an 8-bit greyscale PNG, in base64."""

    stamp: Stamp
    input: str
    reason: Literal["alarm", "thumbnail"]
    alarm: AlarmName | None = None
    width: int
    height: int
    png: str


Message = Report | Alarm | Info | Health | Thumbnail


class Sink(Protocol):
    """Where messages go. `send` is called from any thread and must not hold up measuring."""

    def send(self, message: Message) -> None: ...

    def close(self) -> None: ...


def to_json(message: Message) -> str:
    """Return the message as one line of JSON, with no NaN or Infinity."""
    return json.dumps({"schema": SCHEMA, **_flatten(message)}, separators=(",", ":"), allow_nan=False)


def _flatten(record: Any) -> dict[str, object]:
    flat: dict[str, object] = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if value is None:
            continue
        if isinstance(value, float):
            if math.isfinite(value):
                flat[field.name] = round(value, 5)
        elif is_dataclass(value):
            flat.update(_flatten(value))
        elif field.name == "fdr_region":
            flat.update({f"fdr_region_{n}": round(fdr, 5) for n, fdr in enumerate(value) if fdr is not None})
        elif field.name == "inputs":
            flat[field.name] = [_flatten(item) for item in value]
        else:
            flat[field.name] = value
    return flat
