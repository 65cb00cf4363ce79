"""A calibration: from what the markers show to PSNR and MOS, for one design of profile and one kind of chain."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from probe.errors import InputError
from probe.files import StrPath
from probe.j147.documents import dump_document, finite, load_document
from probe.j147.features import Features
from probe.j147.profile import BUILT_IN as BUILT_IN_PROFILES
from probe.j147.profile import Profile

SHIPPED = Path(__file__).with_name("calibrations")
BUILT_IN = ("h264", "hevc", "mpeg2")
_MAX_COEFFICIENTS = 5
_KINDS: dict[type, str] = {str: "text", list: "a list", dict: "an object"}

Span = tuple[float, float]


@dataclass(frozen=True)
class Estimator:
    """The index, `intercept` plus the `weights` times `Features.terms`, goes through a J.149 curve on its `domain`.

    `curve` is a monotone polynomial, highest power first. `rmse` and `mean_error` are those on left-out clips.
    `outside_rmse` is that on content outside the calibration, if any was tried.
    """

    intercept: float
    weights: tuple[float, ...]
    curve: tuple[float, ...]
    domain: Span
    rmse: float
    mean_error: float
    outside_rmse: float | None = None

    def uncertainty(self, *, outside: bool) -> float:
        """Return the RMS error to expect inside or outside the calibration."""
        return self.outside_rmse if outside and self.outside_rmse is not None else self.rmse

    def index(self, features: Features) -> float:
        """Return the features as one number, which rises with quality."""
        return self.intercept + sum(weight * term for weight, term in zip(self.weights, features.terms(), strict=True))

    def covers(self, features: Features) -> bool:
        """Whether the curve was fitted at the index of `features`."""
        return self.domain[0] <= self.index(features) <= self.domain[1]

    def estimate(self, features: Features) -> float:
        """Return the value of the curve; beyond its domain, that of its nearer end."""
        index = min(max(self.index(features), self.domain[0]), self.domain[1])
        value = 0.0
        for coefficient in self.curve:
            value = value * index + coefficient
        return value


@dataclass(frozen=True)
class Calibration:
    """`design` is that of the profile. `domain` gives the span of each feature and `heights` that of the pictures."""

    design: str
    description: str
    heights: Span
    domain: dict[str, Span]
    psnr_db: Estimator
    mos: Estimator

    def covers(self, features: Features, height: int) -> bool:
        """Whether pictures and readings like these were among those fitted."""
        return (
            self.heights[0] <= height <= self.heights[1]
            and all(self.domain[name][0] <= value <= self.domain[name][1] for name, value in features._asdict().items())
            and self.psnr_db.covers(features)
            and self.mos.covers(features)
        )

    def check_made_for(self, profile: Profile) -> None:
        """Refuse a profile whose markers wear differently from those that were fitted."""
        if self.design != profile.design:
            raise InputError(
                f"the calibration was made for markers with {self.design}, and the profile {profile.name} has "
                f"{profile.design}; make one with vqhost calibrate"
            )

    def to_json(self) -> str:
        """Return the text of a calibration file."""
        content = asdict(self, dict_factory=lambda items: {key: value for key, value in items if value is not None})
        return dump_document("calibration", content)


def load_calibration(name_or_path: StrPath, profile: Profile) -> Calibration:
    """Return the built-in calibration of that name for `profile`, or else the one in that file."""
    name = os.fspath(name_or_path).lower()
    path = _shipped(name, profile) if name in BUILT_IN else name_or_path
    content = load_document(path, "calibration", BUILT_IN)
    try:
        calibration = _from_json(content)
        calibration.check_made_for(profile)
    except InputError as error:
        raise InputError(f"{name_or_path}: {error}") from None
    return calibration


def shipped_path(name: str, profile_name: str) -> Path:
    """Return where the built-in calibration `name` for a built-in profile is kept."""
    return SHIPPED / f"{name}-{profile_name}.json"


def _shipped(name: str, profile: Profile) -> Path:
    served = [known for known in BUILT_IN_PROFILES.values() if shipped_path(name, known.name).exists()]
    for known in served:
        if known.design == profile.design:
            return shipped_path(name, known.name)
    names = ", ".join(known.name for known in served)
    raise InputError(f"the calibration {name} is for {names}, not {profile.name}; make one with vqhost calibrate")


def _from_json(content: dict[str, Any]) -> Calibration:
    domain = _member(content, "domain", dict)
    return Calibration(
        design=_member(content, "design", str),
        description=_member(content, "description", str),
        heights=_span(content, "heights"),
        domain={name: _span(domain, name) for name in Features._fields},
        psnr_db=_named_estimator(content, "psnr_db"),
        mos=_named_estimator(content, "mos"),
    )


def _named_estimator(content: dict[str, Any], name: str) -> Estimator:
    member = _member(content, name, dict)
    try:
        return _estimator(member)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _estimator(content: dict[str, Any]) -> Estimator:
    terms = len(Features._fields)
    intercept, rmse, mean_error = (finite(content.get(name), name) for name in ("intercept", "rmse", "mean_error"))
    outside_rmse = finite(content["outside_rmse"], "outside_rmse") if "outside_rmse" in content else None
    if min(rmse, mean_error, outside_rmse or 0.0) < 0:
        raise InputError("rmse, mean_error and outside_rmse cannot be negative")
    weights, curve = _numbers(content, "weights", terms, terms), _numbers(content, "curve", 2, _MAX_COEFFICIENTS)
    return Estimator(intercept, weights, curve, _span(content, "domain"), rmse, mean_error, outside_rmse)


def _member(content: dict[str, Any], name: str, kind: type) -> Any:
    if not isinstance(content.get(name), kind):
        raise InputError(f"{name} is missing, or is not {_KINDS[kind]}")
    return content[name]


def _numbers(content: dict[str, Any], name: str, fewest: int, most: int) -> tuple[float, ...]:
    values = _member(content, name, list)
    if not fewest <= len(values) <= most:
        raise InputError(f"{name} must list {fewest if fewest == most else f'{fewest} to {most}'} numbers")
    return tuple(finite(value, f"each entry of {name}") for value in values)


def _span(content: dict[str, Any], name: str) -> Span:
    low, high = _numbers(content, name, 2, 2)
    if low > high:
        raise InputError(f"{name} must give its lower end first")
    return low, high
