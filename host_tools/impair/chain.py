"""A test chain, and the text that describes one, such as `h264:rate=4M loss:0.1%:burst=7 freeze:2:from=5`."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from host_tools.impair.steps import (
    BitErrors,
    Codec,
    Coding,
    Delay,
    Drop,
    Fault,
    Freeze,
    Level,
    PacketLoss,
    Scale,
    Shift,
    Span,
    Step,
)
from probe.errors import InputError
from probe.video.frame import MAX_HEIGHT, MAX_WIDTH

MAX_STEPS = 32
MAX_TIME_S = 86_400
PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow")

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
    return Scale(size.whole("height", 16, MAX_HEIGHT), size.whole("width", 16, MAX_WIDTH) if width else None)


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
    "shift": lambda o: Shift(o.whole("x", -256, 256, 0), o.whole("y", -256, 256, 0), o.span()),
    "level": lambda o: Level(o.number("gain", 0, 4, 1), o.number("offset", -255, 255, 0), o.span()),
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
