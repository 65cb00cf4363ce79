"""A marker profile: all that the head-end and the probe must agree on (J.147 Appendix II)."""

import os
from dataclasses import MISSING, asdict, dataclass, field, fields
from typing import Any

from probe.errors import InputError
from probe.files import StrPath
from probe.j147.documents import dump_document, load_document

BLOCK_SIZES = (8, 16, 32, 64)
CHIP_SIZES = (1, 2, 4, 8, 16, 32)
BIT_PATTERNS = ("random", "zeros", "ones")
TABLES = ("I.1", "I.2")
SCANS = ("frame", "field")
MAX_MARKERS_PER_BLOCK = 3
MAX_SPACING = 64
MAX_KEY_LENGTH = 256
# Up to here the detector's fixed-point phase is exact.
MAX_STRENGTH = 4096
MAX_SLACK_PERCENT = 25
MAX_HYSTERESIS_PERCENT = 50


@dataclass(frozen=True, kw_only=True)
class Profile:
    """How markers are laid out and inserted; docs/markers.md specifies each field.

    `strengths` holds the M_i of clause II.1, one for each marker of a block. A chip is a square of pixels that share
    a sign in the pattern. One block in `spacing` is marked. The two percentages, of M, matter to insertion only.
    """

    name: str = field(default="custom", compare=False)
    key: str = field(repr=False)
    block_size: int = 8
    chip_size: int = 1
    strengths: tuple[int, ...]
    spacing: int = 1
    bits: str = "random"
    table: str = "I.1"
    scan: str = "frame"
    slack_percent: int = 0
    hysteresis_percent: int = 0

    def __post_init__(self) -> None:
        for what, text in (("name", self.name), ("key", self.key)):
            if not isinstance(text, str) or not 0 < len(text) <= MAX_KEY_LENGTH or not text.isprintable():
                raise InputError(f"{what} must be text of 1 to {MAX_KEY_LENGTH} printable characters")
        if self.key != self.key.strip():
            raise InputError("the key begins or ends with a space, which would make it another key unseen")
        _check_choice("block_size", self.block_size, BLOCK_SIZES)
        _check_choice("chip_size", self.chip_size, tuple(size for size in CHIP_SIZES if size < self.block_size))
        _check_choice("bits", self.bits, BIT_PATTERNS)
        _check_choice("table", self.table, TABLES)
        _check_choice("scan", self.scan, SCANS)
        _check_range("spacing", self.spacing, 1, MAX_SPACING)
        _check_range("slack_percent", self.slack_percent, 0, MAX_SLACK_PERCENT)
        _check_range("hysteresis_percent", self.hysteresis_percent, 0, MAX_HYSTERESIS_PERCENT)
        if not isinstance(self.strengths, tuple) or not 0 < len(self.strengths) <= MAX_MARKERS_PER_BLOCK:
            raise InputError(
                f"strengths must list 1 to {MAX_MARKERS_PER_BLOCK} numbers, one for each marker of a block"
            )
        pixels = self.block_size**2
        for strength in self.strengths:
            what = f"a strength for {self.block_size}x{self.block_size} blocks"
            _check_range(what, strength, pixels // 4, min(8 * pixels, MAX_STRENGTH))
            if strength % 2:
                raise InputError(f"a strength must be even, not {strength}")

    @property
    def design(self) -> str:
        """Every field but the name and the key, in a line. Profiles of one design can share a calibration."""
        return f"{self.geometry} slack={self.slack_percent} hysteresis={self.hysteresis_percent}"

    @property
    def geometry(self) -> str:
        """The fields that detection needs besides the key. They seed the generator, so this text must never change."""
        return (
            f"block={self.block_size} chip={self.chip_size} strengths={','.join(map(str, self.strengths))} "
            f"spacing={self.spacing} bits={self.bits} table={self.table} scan={self.scan}"
        )

    def to_json(self) -> str:
        """Return the text of a profile file."""
        return dump_document("profile", asdict(self))


def _check_choice(what: str, value: object, choices: tuple[object, ...]) -> None:
    if type(value) is not type(choices[0]) or value not in choices:
        raise InputError(f"{what} must be one of {', '.join(map(str, choices))}, not {value!r:.40}")


def _check_range(what: str, value: object, low: int, high: int) -> None:
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r:.40}")


# Video marked with these exists: they never change.
BUILT_IN = {
    profile.name: profile
    for profile in (
        Profile(name="j147-60", key="vqprobe", strengths=(60,), slack_percent=2),
        Profile(name="j147-100", key="vqprobe", strengths=(100,), slack_percent=9),
        Profile(
            name="distribution",
            key="vqprobe",
            block_size=32,
            chip_size=16,
            strengths=(1024,),
            spacing=8,
            hysteresis_percent=25,
        ),
    )
}


def load_profile(name_or_path: StrPath) -> Profile:
    """Return the built-in profile of that name, or else the one in that file."""
    if built_in := BUILT_IN.get(os.fspath(name_or_path).lower()):
        return built_in
    content = load_document(name_or_path, "profile", BUILT_IN)
    try:
        return _from_json(content)
    except InputError as error:
        raise InputError(f"{name_or_path}: {error}") from None


def _from_json(content: dict[str, Any]) -> Profile:
    defaults = {entry.name: entry.default for entry in fields(Profile)}
    for name in content:
        if name not in defaults:
            raise InputError(f"unknown field {name!r:.40}; the fields are {', '.join(defaults)}")
    for name, default in defaults.items():
        if default is MISSING and name not in content:
            raise InputError(f"the field {name} is missing")
    strengths = content["strengths"]
    content["strengths"] = tuple(strengths) if isinstance(strengths, list) else (strengths,)
    return Profile(**content)
