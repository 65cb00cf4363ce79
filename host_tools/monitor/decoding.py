"""Turns payloads from the broker into checked records. Anyone who may publish can send anything.

A message past a limit is skipped, logged and counted by its outcome:

- `junk`: not JSON, an unknown topic, a broken picture, a value of the wrong type or range, a text of over 256
  characters, over 64 inputs in an `info`, or over 32 alarms for an input.
- `oversized`: over 64 KB, or a picture of over 320x180.
- `future_schema`: a `schema` above 1. Unknown keys under schema 1 are ignored.
- `fleet_full`: from a new input, when there are 20,000.
- `too_fast`: an input's pictures after the 120th in a minute.
"""

import base64
import json
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_type_hints

from host_tools.monitor.png import check_png
from probe.telemetry.messages import SCHEMA
from probe.telemetry.topics import OFFLINE, ONLINE, is_name

MAX_PAYLOAD_BYTES = 1 << 16
MAX_INPUTS = 64
MAX_PICTURE_SIZE = (320, 180)
_MAX_TEXT_LENGTH = 256
# Whole numbers up to here survive JavaScript, and sums of two fit SQLite.
_MAX_COUNT = 2**53
_MAX_INTERVAL_S = 86_400

SkipReason = Literal["junk", "oversized", "future_schema", "fleet_full", "too_fast"]
_Fields = dict[str, Any]


class Skipped(Exception):
    """A message that is counted and passed over."""

    def __init__(self, reason: SkipReason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Stamp(NamedTuple):
    """When a message was made, as its sender sees it."""

    boot: str
    ts_ms: int
    uptime_ms: int | None

    @property
    def tick_ms(self) -> int:
        """The steadiest clock that the sender offers."""
        return self.ts_ms if self.uptime_ms is None else self.uptime_ms


class Reading(NamedTuple):
    """What the monitor keeps of a report. The names are the report's keys, and the database's columns."""

    video_time_s: float | None = None
    duration_s: float | None = None
    frames: float | None = None
    frames_skipped: float | None = None
    mos: float | None = None
    mos_source: str | None = None
    mos_uncertainty: float | None = None
    psnr_db: float | None = None
    psnr_source: str | None = None
    fdr: float | None = None
    marker_lock: bool | None = None
    sketch_lock: bool | None = None
    reference_lock: bool | None = None
    no_signal_s: float | None = None
    frozen_s: float | None = None
    black_s: float | None = None
    source_still: bool | None = None
    source_black: bool | None = None
    blockiness: float | None = None
    blur: float | None = None
    alarms: str | None = None
    sketch_state: str | None = None
    cause: str | None = None
    colour_error: float | None = None
    channel: str | None = None
    standby: bool | None = None
    tuning: bool | None = None
    zap_time_s: float | None = None
    mos_withheld: str | None = None
    viewer_mos: float | None = None
    scan: str | None = None
    tone: str | None = None
    scale_x: float | None = None
    scale_y: float | None = None
    offset_x: float | None = None
    offset_y: float | None = None
    masked_share: float | None = None
    ts_packets_lost: float | None = None
    video_bit_rate: float | None = None


FLAGS = tuple(key for key, kind in get_type_hints(Reading).items() if kind == bool | None)


class Report(NamedTuple):
    """One interval of one input."""

    stamp: Stamp
    seq: int
    reading: Reading


class Alarm(NamedTuple):
    """An alarm's state. It had been so for `age_ms` when the message was made."""

    stamp: Stamp | None
    raised: bool
    age_ms: int
    value: float | None


class Picture(NamedTuple):
    """A small PNG of what an input showed. One with no `alarm` is a thumbnail."""

    stamp: Stamp
    alarm: str | None
    png: bytes


class Health(NamedTuple):
    """How a probe itself is doing."""

    cpu_share: float | None = None
    memory_mb: float | None = None
    frames_skipped: float | None = None
    spool_depth: float | None = None
    reports_dropped: float | None = None


@dataclass(frozen=True, slots=True)
class Place:
    """An input's place in its chain."""

    channel: str | None = None
    upstream: str | None = None
    profile: str | None = None
    live: bool = True
    window_s: float | None = None


@dataclass(frozen=True, slots=True)
class Info:
    """What a probe is and watches. `default` is the place of an input that `inputs` does not list."""

    stamp: Stamp | None
    version: str | None
    simd: str | None
    interval_s: float | None
    inputs: dict[str, Place]
    default: Place


def decode_status(payload: bytes) -> bool:
    """Say whether the probe is online."""
    if payload not in (ONLINE, OFFLINE):
        raise Skipped("junk", "the status is neither online nor offline")
    return payload == ONLINE


def decode_report(payload: bytes) -> Report:
    """Read a `metrics` message. Only `schema`, `ts_ms`, `boot` and `seq` must be there."""
    fields = _parse(payload)
    stamp, seq = _stamp(fields), _count(fields, "seq")
    if stamp is None or seq is None:
        raise Skipped("junk", "a report needs ts_ms, boot and seq")
    reading = Reading(
        _number(fields, "video_time_s"),
        _number(fields, "duration_s"),
        _number(fields, "frames"),
        _number(fields, "frames_skipped"),
        _number(fields, "mos", 1, 5),
        _text(fields, "mos_source"),
        _number(fields, "mos_uncertainty"),
        _number(fields, "psnr_db", -_MAX_COUNT),
        _text(fields, "psnr_source"),
        _number(fields, "fdr", 0, 1),
        _flag(fields, "marker_lock"),
        _flag(fields, "sketch_lock"),
        _flag(fields, "reference_lock"),
        _number(fields, "no_signal_s"),
        _number(fields, "frozen_s"),
        _number(fields, "black_s"),
        _flag(fields, "source_still"),
        _flag(fields, "source_black"),
        _number(fields, "blockiness"),
        _number(fields, "blur"),
        _text(fields, "alarms"),
        _text(fields, "sketch_state"),
        _text(fields, "cause"),
        _number(fields, "colour_error"),
        _text(fields, "channel"),
        _flag(fields, "standby"),
        _flag(fields, "tuning"),
        _number(fields, "zap_time_s"),
        _text(fields, "mos_withheld"),
        _number(fields, "viewer_mos", -_MAX_COUNT),
        _text(fields, "scan"),
        _text(fields, "tone"),
        _number(fields, "scale_x"),
        _number(fields, "scale_y"),
        _number(fields, "offset_x", -_MAX_COUNT),
        _number(fields, "offset_y", -_MAX_COUNT),
        _number(fields, "masked_share", 0, 1),
        _number(fields, "ts_packets_lost"),
        _number(fields, "video_bit_rate"),
    )
    return Report(stamp, seq, reading)


def decode_alarm(payload: bytes) -> Alarm:
    """Read an `alarm` message. Only `schema` and `state` must be there."""
    fields = _parse(payload)
    if (state := _text(fields, "state")) not in ("raised", "cleared"):
        raise Skipped("junk", "state is neither raised nor cleared")
    made_ms, since_ms = _count(fields, "ts_ms"), _number(fields, "since_ms", -_MAX_COUNT)
    age_ms = 0 if made_ms is None or since_ms is None else max(0, round(made_ms - since_ms))
    return Alarm(_stamp(fields), state == "raised", age_ms, _number(fields, "value", -_MAX_COUNT))


def decode_health(payload: bytes) -> Health:
    """Read a `health` message."""
    fields = _parse(payload)
    return Health(*(_number(fields, key) for key in Health._fields))


def decode_picture(payload: bytes) -> Picture:
    """Read a `picture` message. Its PNG is checked whole, since browsers are given it as it is."""
    fields = _parse(payload)
    stamp, reason, alarm = _stamp(fields), _text(fields, "reason"), _text(fields, "alarm")
    width, height, text = _count(fields, "width"), _count(fields, "height"), fields.get("png")
    if not (stamp and width and height and isinstance(text, str)):
        raise Skipped("junk", "a picture needs ts_ms, boot, width, height and png")
    if not (reason == "thumbnail" or (reason == "alarm" and alarm)):
        raise Skipped("junk", "a picture is a thumbnail, or names its alarm")
    if width > MAX_PICTURE_SIZE[0] or height > MAX_PICTURE_SIZE[1]:
        raise Skipped("oversized", "a picture has at most {}x{} pixels".format(*MAX_PICTURE_SIZE))
    try:
        png = base64.b64decode(text, validate=True)
        check_png(png, width, height)
    except ValueError as error:
        raise Skipped("junk", f"png is not a picture: {error}") from None
    return Picture(stamp, alarm if reason == "alarm" else None, png)


def decode_info(payload: bytes) -> Info:
    """Read an `info` message. An input may be a bare name, with its channel and upstream beside `inputs`."""
    fields = _parse(payload)
    listed = fields.get("inputs", [])
    if not isinstance(listed, list) or len(listed) > MAX_INPUTS:
        raise Skipped("junk", f"inputs is not a list of at most {MAX_INPUTS}")
    inputs = {}
    for item in listed:
        own = item if isinstance(item, dict) else {"name": item}
        if not is_name(name := _text(own, "name") or ""):
            raise Skipped("junk", "an input has no usable name")
        inputs[name] = _place(fields | own)
    return Info(
        stamp=_stamp(fields),
        version=_text(fields, "version"),
        simd=_text(fields, "simd"),
        interval_s=_number(fields, "interval_s", 0, _MAX_INTERVAL_S),
        inputs=inputs,
        default=_place(fields),
    )


def _parse(payload: bytes) -> _Fields:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Skipped("oversized", f"it has more than {MAX_PAYLOAD_BYTES:,} bytes")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError):
        raise Skipped("junk", "it is not JSON") from None
    if not isinstance(fields, dict) or not (schema := _count(fields, "schema")):
        raise Skipped("junk", "it is not an object with a schema")
    if schema > SCHEMA:
        raise Skipped("future_schema", f"schema {schema} needs a newer monitor")
    return fields


def _place(fields: _Fields) -> Place:
    channel, upstream, profile = (_text(fields, key) for key in ("channel", "upstream", "profile"))
    window_s = _number(fields, "window_s", 0, _MAX_INTERVAL_S)
    return Place(channel, upstream, profile, _flag(fields, "live") is not False, window_s)


def _stamp(fields: _Fields) -> Stamp | None:
    boot, ts_ms = _text(fields, "boot"), _count(fields, "ts_ms")
    return None if boot is None or ts_ms is None else Stamp(boot, ts_ms, _count(fields, "uptime_ms"))


def _number(fields: _Fields, key: str, low: float = 0, high: float = _MAX_COUNT) -> float | None:
    value: float | None = fields.get(key)
    # NaN fails both comparisons.
    if value is None or (type(value) in (int, float) and low <= value <= high):
        return value
    raise Skipped("junk", f"{key} is not a number in its range")


def _count(fields: _Fields, key: str) -> int | None:
    value = _number(fields, key)
    return None if value is None else int(value)


def _flag(fields: _Fields, key: str) -> bool | None:
    value = fields.get(key)
    if value is None or isinstance(value, bool):
        return value
    raise Skipped("junk", f"{key} is neither true nor false")


def _text(fields: _Fields, key: str) -> str | None:
    value = fields.get(key)
    if value is None or (isinstance(value, str) and len(value) <= _MAX_TEXT_LENGTH and value.isprintable()):
        return value or None
    raise Skipped("junk", f"{key} is not one short line of text")
