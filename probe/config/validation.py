"""Checks a `Settings`, however it was made. Each error starts with the key that is at fault."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from probe.config.keys import INPUT, Key, all_keys
from probe.config.pin import is_pin_hash
from probe.config.settings import CHANNEL_MARK, InputSettings, Settings
from probe.errors import InputError
from probe.telemetry.topics import check_name, is_name
from probe.video.decoder.choice import parse_decoder
from probe.video.formats import parse_pixel_format, parse_rate, parse_size
from probe.video.spec import parse_spec

MAX_INPUTS = 16
_MAX_TEXT_LENGTH = 4096
_HOLD_S = (0, 3600)
RANGES: dict[str, tuple[float, float]] = {
    "interval_s": (0.01, 3600),
    "window_s": (0.1, 600),
    "pipe_grace_s": _HOLD_S,
    "keepalive_s": (2, 3600),
    "spool_max_mb": (0.03, 1024),
    "baud": (300, 4_000_000),
    "idle_timeout_s": (1, 3600),
    "no_signal_hold_s": _HOLD_S,
    "freeze_hold_s": _HOLD_S,
    "black_hold_s": _HOLD_S,
    "low_mos": (1, 5),
    "low_mos_hysteresis": (0, 2),
    "low_mos_hold_s": _HOLD_S,
    "high_fdr": (0, 1),
    "high_fdr_hysteresis": (0, 0.5),
    "high_fdr_hold_s": _HOLD_S,
    "colour_error": (0.5, 255),
    "colour_hold_s": _HOLD_S,
    "field_order_hold_s": _HOLD_S,
    "lock_lost_hold_s": _HOLD_S,
    "clear_s": _HOLD_S,
    "thumbnail_interval_s": (1, 86_400),
}
_INPUT_PARSERS: dict[str, Callable[[str], object]] = {
    "source": parse_spec,
    "reference": parse_spec,
    "size": parse_size,
    "pix_fmt": parse_pixel_format,
    "rate": parse_rate,
    "decoder": parse_decoder,
}


def validate(settings: Settings) -> None:
    """Raise `InputError` for the first thing that is wrong. It reads the broker's password and TLS files."""
    _check_input_names(settings.inputs)
    for key in all_keys(settings):
        _check_value(key, key.get(settings))
    check_name(settings.site, "site")
    check_name(settings.device, "device")
    for item in settings.inputs:
        _check_input(item)
        _check_following(item, has_broker=settings.mqtt.broker is not None)
    if sum((item.source, item.reference).count("-") for item in settings.inputs) > 1:
        raise InputError("input: standard input (-) is named twice, and can carry only one video; use a FIFO")
    if settings.alarms.high_fdr_hysteresis > settings.alarms.high_fdr:
        raise InputError("alarms.high_fdr_hysteresis: is larger than high_fdr, so the alarm could never clear")
    if settings.alarms.low_mos + settings.alarms.low_mos_hysteresis > RANGES["low_mos"][1]:
        raise InputError("alarms.low_mos_hysteresis: added to low_mos it passes 5, so the alarm could never clear")
    if settings.console.pin_hash is not None and not is_pin_hash(settings.console.pin_hash):
        raise InputError("console.pin_hash: is not a PIN's hash; set it with: vqprobe pin")
    if settings.mqtt.broker is not None:
        from probe.telemetry.endpoint import load_endpoint  # Loads OpenSSL, which only a broker needs.

        load_endpoint(settings.mqtt)


@contextmanager
def naming(key: Key) -> Iterator[None]:
    """Put the key in front of an `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _check_input_names(inputs: tuple[InputSettings, ...]) -> None:
    if not inputs:
        raise InputError("input: there is nothing to measure; give --input, or an [[input]] table in the configuration")
    if len(inputs) > MAX_INPUTS:
        raise InputError(f"input: {len(inputs)} inputs are more than the limit of {MAX_INPUTS}")
    for name, count in Counter(item.name for item in inputs).items():
        check_name(name, "input.name")
        if count > 1:
            raise InputError(f"input.name: {count} inputs are called {name}; give each a name of its own")


def _check_value(key: Key, value: object) -> None:
    if isinstance(value, str):
        if not value.strip():
            raise InputError(f"{key}: is empty; give a value or leave the key out")
        if len(value) > _MAX_TEXT_LENGTH or "\0" in value:
            raise InputError(f"{key}: must be at most {_MAX_TEXT_LENGTH} characters, and hold no NUL")
    elif key.name in RANGES and isinstance(value, int | float):
        low, high = RANGES[key.name]
        if not low <= value <= high:
            raise InputError(f"{key}: must be from {low} to {high}, not {value}")


def _check_input(item: InputSettings) -> None:
    for name, parse in _INPUT_PARSERS.items():
        if (text := getattr(item, name)) is not None:
            with naming(Key(INPUT, name, item.name)):
                parse(text)
    prefix = f"{INPUT}.{item.name}"
    if item.channel is not None:
        check_name(item.channel, f"{prefix}.channel")
    if item.upstream is not None:
        levels = item.upstream.split("/")
        if len(levels) not in (2, 3) or not all(map(is_name, levels)):
            raise InputError(f"{prefix}.upstream: write it as SITE/DEVICE or SITE/DEVICE/INPUT")
    if item.profile is None and item.calibration is not None:
        raise InputError(f"{prefix}.calibration: needs a marker profile")
    if item.mask is not None:
        from probe.presentation.regions import parse_regions

        try:
            parse_regions(item.mask)
        except InputError as error:
            raise InputError(f"{prefix}.mask: {error}") from None
    if item.profile is None and item.regions:
        raise InputError(f"{prefix}.regions: needs a marker profile")


def _check_following(item: InputSettings, *, has_broker: bool) -> None:
    prefix, key = f"{INPUT}.{item.name}", "find_channel" if item.find_channel else "channel_file"
    if not item.find_channel and item.channel_file is None:
        if item.markers_follow_channel:
            raise InputError(f"{prefix}.profile: {CHANNEL_MARK} needs channel_file or find_channel")
        return
    for name in ("reference", "sketch", *(("channel", "channel_file") if item.find_channel else ())):
        if getattr(item, name) is not None:
            raise InputError(f"{prefix}.{key}: follows the viewer from channel to channel; leave out {name}")
    if item.find_channel and not has_broker:
        raise InputError(f"{prefix}.find_channel: needs a broker, from which the channels' indexes come")
