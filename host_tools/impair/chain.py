"""A test chain, and the text that describes one, such as `h264:rate=4M loss:0.1%:burst=7 freeze:2:from=5`."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from host_tools.impair.steps import (
    BitErrors,
    Black,
    Codec,
    Coding,
    Colour,
    Deinterlace,
    Delay,
    Drop,
    Fault,
    Freeze,
    Gamma,
    Interlace,
    Level,
    Matrix,
    Overlay,
    PacketLoss,
    Pad,
    PullDown,
    Range,
    Scale,
    Shift,
    Span,
    Step,
    SwapFields,
    WrongFieldOrder,
    Zoom,
)
from probe.errors import InputError
from probe.video.frame import MAX_HEIGHT, MAX_WIDTH

MAX_STEPS = 32
MAX_TIME_S = 86_400
PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow")
SCALERS = ("bicubic", "bilinear", "lanczos", "spline", "area", "neighbor")
DEINTERLACERS = ("yadif", "bwdif", "w3fdif", "estdif", "bob")
OVERLAYS = ("logo", "subtitles", "ticker", "banner", "menu")

# 16:9 in a 4:3 picture, or 4:3 in a 16:9 one.
_BOXED_SHARE = 0.75
_BIT_RATE = {"k": 1e3, "m": 1e6}
_SECONDS = {"ms": 1e-3, "s": 1.0}
_SHARE = {"%": 0.01}
_VALUE = "value"


@dataclass(frozen=True, slots=True)
class Chain:
    """Steps in the order that the video meets them. The same `seed` gives the same faults."""

    steps: tuple[Step, ...]
    seed: int = 0

    @classmethod
    def parse(cls, text: str, *, seed: int = 0) -> "Chain":
        """Read steps with spaces or commas between them, each `name[:value][:option=value]...`."""
        words = re.findall(r"(?:[^\s,]|,(?=\d))+", text)  # a decimal comma stays in its step, to be refused there
        if not 1 <= len(words) <= MAX_STEPS:
            raise InputError(f"a chain has 1 to {MAX_STEPS} steps, such as h264:crf=30")
        steps: list[Step] = []
        for word in words:
            step = _parse_step(word)
            if not isinstance(step, Fault):
                steps.append(step)
            elif steps and isinstance(coding := steps[-1], Coding):
                steps[-1] = replace(coding, faults=(*coding.faults, step))
            else:
                raise InputError(f"{word} damages a transport stream, so it must follow mpeg2, h264 or hevc")
        return cls(tuple(steps), seed)


class _Options:
    """One step's options. Each is taken once, so that those left over can be refused."""

    def __init__(self, parts: list[str]) -> None:
        self.left: dict[str, str] = {}
        for part in parts:
            key, _, value = part.rpartition("=")
            if (key or _VALUE) in self.left:
                raise InputError(f"{key or _VALUE} is given twice")
            self.left[key or _VALUE] = value

    def __contains__(self, key: str) -> bool:
        return key in self.left

    def number(
        self, key: str, low: float, high: float, default: float | None = None, units: dict[str, float] | None = None
    ) -> float:
        if key not in self:
            if default is None:
                raise InputError(f"the {key} is missing")
            return default
        text = self.left.pop(key)
        unit, factor = next((item for item in (units or {}).items() if text.endswith(item[0])), ("", 1.0))
        try:
            value = float(text.removesuffix(unit)) * factor
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            suffixes = f" (it may end in {' or '.join(units)})" if units else ""
            raise InputError(f"the {key} must be a number from {low:,.10g} to {high:,.10g}{suffixes}")
        return value

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self.number(key, low, high, default)
        if value % 1:
            raise InputError(f"the {key} must be a whole number")
        return int(value)

    def seconds(self, key: str, default: float | None = None) -> float:
        return self.number(key, 0, MAX_TIME_S, default, _SECONDS)

    def choice(self, key: str, choices: tuple[str, ...], default: str) -> str:
        value = self.left.pop(key, default)
        if value not in choices:
            raise InputError(f"the {key} must be one of: {', '.join(choices)}")
        return value

    def span(self) -> Span:
        span = Span(self.seconds("from", 0.0), self.seconds("to", math.inf))
        if span.end_s <= span.start_s:
            raise InputError("to must be later than from")
        return span

    def lasting_span(self) -> Span:
        """A span that may also be given by its length, as the step's value."""
        if not self.left:
            raise InputError("say for how long, or give from= or to=")
        if _VALUE not in self:
            return self.span()
        start_s = self.seconds("from", 0.0)
        return Span(start_s, start_s + self.seconds(_VALUE))


def _coding(codec: Codec, options: _Options) -> Coding:
    mpeg2 = codec == "mpeg2"
    quality = "q" if mpeg2 else "crf"
    if ("rate" in options) == (quality in options):
        raise InputError(f"give either rate= or {quality}=, such as {codec}:rate=4M")
    chroma = options.choice("chroma", ("420", "422") if mpeg2 else ("420", "422", "444"), "420")
    depth = options.choice("depth", ("8",) if mpeg2 else ("8", "10"), "8")
    coding = Coding(
        codec,
        gop=options.whole("gop", 1, 600) if "gop" in options else None,
        b_frames=options.whole("bframes", 0, 16, 2),
        pixel_format=f"yuv{chroma}p" + ("10le" if depth == "10" else ""),
        lines=options.whole("lines", 16, MAX_HEIGHT) if "lines" in options else None,
        span=options.span(),
    )
    if not mpeg2:
        coding = replace(coding, preset=options.choice("preset", PRESETS, coding.preset))
    if "rate" in options:
        return replace(coding, bit_rate=round(options.number("rate", 1e4, 1e9, units=_BIT_RATE)))
    return replace(coding, quality=options.whole("q", 1, 31) if mpeg2 else options.number("crf", 1, 51))


def _loss(options: _Options) -> PacketLoss:
    return PacketLoss(options.number(_VALUE, 0, 1, units=_SHARE), options.number("burst", 1, 1e5, 1), options.span())


def _scale(options: _Options) -> Scale:
    width, _, height = options.left.pop(_VALUE, "").rpartition("x")
    size = _Options([f"width={width}", f"height={height}"])
    lines = size.whole("height", 16, MAX_HEIGHT)
    return Scale(lines, size.whole("width", 16, MAX_WIDTH) if width else None, _scaler(options))


def _scaler(options: _Options) -> str:
    return options.choice("scaler", SCALERS, "bicubic")


def _zoom(options: _Options, x: float, y: float) -> Zoom:
    return Zoom(x, y, _scaler(options), options.span())


def _scan_margin(sign: int, options: _Options) -> Zoom:
    factor = 1 + sign * options.number(_VALUE, 0, 0.5, 0.05, _SHARE)
    return _zoom(options, factor, factor)


def _kept_share(options: _Options) -> float:
    return options.number(_VALUE, 0.5, 1, _BOXED_SHARE, _SHARE)


def _deinterlace(options: _Options) -> Deinterlace:
    field_rate = options.choice(_VALUE, ("field", "frame"), "field") == "field"
    return Deinterlace(field_rate, options.choice("method", DEINTERLACERS, "yadif"))


def _interlace(options: _Options) -> Interlace:
    order = options.choice(_VALUE, ("tff", "bff", "psf"), "tff")
    return Interlace(top_first=order != "bff", segmented=order == "psf")


def _fields(options: _Options) -> SwapFields | WrongFieldOrder:
    return SwapFields(options.span()) if options.choice(_VALUE, ("swap", "order"), "") == "swap" else WrongFieldOrder()


def _range(options: _Options) -> Range:
    full = options.choice(_VALUE, ("full", "limited"), "") == "full"
    return Range(full, tagged=options.choice("tag", ("yes", "no"), "yes") == "yes")


def _colour(options: _Options) -> Colour:
    fault = options.choice(_VALUE, ("green", "grey", "swap", "tint"), "")
    if fault != "tint":
        return Colour(fault, span=options.span())
    default = 0 if "cb" in options or "cr" in options else 16
    cb, cr = options.number("cb", -128, 128, -default), options.number("cr", -128, 128, default)
    return Colour(fault, cb, cr, options.span())


def _overlay(kind: str, options: _Options) -> Overlay:
    opacity = options.number("opacity", 0, 1, 1, _SHARE)
    return Overlay(kind, opacity, options.lasting_span() if _VALUE in options else options.span())


_STEPS: dict[str, Callable[[_Options], Step | Fault]] = {
    "mpeg2": partial(_coding, "mpeg2"),
    "h264": partial(_coding, "h264"),
    "hevc": partial(_coding, "hevc"),
    "loss": _loss,
    "ber": lambda o: BitErrors(o.number(_VALUE, 0, 0.01), o.span()),
    "scale": _scale,
    "freeze": lambda o: Freeze(o.lasting_span()),
    "drop": lambda o: Drop(o.lasting_span()),
    "delay": lambda o: Delay(o.seconds(_VALUE), o.seconds("from", 0.0)),
    "shift": lambda o: Shift(o.number("x", -256, 256, 0), o.number("y", -256, 256, 0), o.span()),
    "level": lambda o: Level(o.number("gain", 0, 4, 1), o.number("offset", -255, 255, 0), o.span()),
    "deinterlace": _deinterlace,
    "interlace": _interlace,
    "pulldown": lambda o: PullDown(o.choice(_VALUE, ("interlaced", "progressive"), "interlaced") == "progressive"),
    "fields": _fields,
    "zoom": lambda o: _zoom(o, o.number("x", 0.25, 2, 1), o.number("y", 0.25, 2, 1)),
    "overscan": partial(_scan_margin, 1),
    "underscan": partial(_scan_margin, -1),
    "letterbox": lambda o: _zoom(o, 1, _kept_share(o)),
    "pillarbox": lambda o: _zoom(o, _kept_share(o), 1),
    "centrecut": lambda o: _zoom(o, 1 / _kept_share(o), 1),
    "pad": lambda o: Pad(o.whole(_VALUE, 16, MAX_HEIGHT)),
    "range": _range,
    "gamma": lambda o: Gamma(o.number(_VALUE, 0.25, 4), o.span()),
    "matrix": lambda o: Matrix(o.choice(_VALUE, ("601", "709"), "") == "601", o.span()),
    "colour": _colour,
    "black": lambda o: Black(o.number("lift", 0, 128, 0), o.lasting_span() if _VALUE in o else o.span()),
    **{kind: partial(_overlay, kind) for kind in OVERLAYS},
}


def _parse_step(word: str) -> Step | Fault:
    name, *parts = word.lower().split(":")
    if name not in _STEPS:
        raise InputError(f"unknown step {name!r}; the steps are: {', '.join(_STEPS)}")
    try:
        options = _Options(parts)
        step = _STEPS[name](options)
        for key in options.left:
            raise InputError(f"{name} takes no {key} here")
    except InputError as error:
        raise InputError(f"step {word}: {error}") from None
    return step
