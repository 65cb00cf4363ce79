"""The file in which a fitted curve is kept."""

import json
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from probe.errors import InputError
from probe.files import StrPath, read_text
from probe.j149.curves import DEGREES_OF_FREEDOM, Curve, Floats

FORMAT = "vqprobe-curve"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class SavedCurve:
    """A curve from `metric` to the common scale, whose 0 and 1 are the scores `best` and `worst`."""

    metric: str
    curve: Curve
    best: float
    worst: float
    rmse: float

    def predict(self, values: ArrayLike) -> Floats:
        """The score that viewers would give, on their own scale; NaN outside the curve's domain."""
        return self.best + (self.worst - self.best) * self.curve(values)

    def to_json(self) -> str:
        """The text of the file."""
        record = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "metric": self.metric,
            "curve": self.curve.family,
            "coefficients": self.curve.coefficients,
            "domain": self.curve.domain,
            "best": self.best,
            "worst": self.worst,
            "rmse": self.rmse,
        }
        return json.dumps(record, indent=2) + "\n"


def load_curve(path: StrPath) -> SavedCurve:
    """Read a file written by `vqhost fit --save-curve`."""
    text = read_text(path)
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not a curve saved by vqhost fit: line {error.lineno}: {error.msg}") from None
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not a curve saved by vqhost fit")
    if (version := record.get("version")) != FORMAT_VERSION:
        raise InputError(f"{path} has version {version!r} and this release reads {FORMAT_VERSION}; update vqprobe")
    try:
        low, high = map(_finite, record["domain"])
        curve = Curve(record["curve"], tuple(map(_finite, record["coefficients"])), (low, high))
        _check(curve)
        return SavedCurve(str(record["metric"]), curve, *(_finite(record[key]) for key in ("best", "worst", "rmse")))
    except KeyError as error:
        raise InputError(f"{path} lacks the key {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    return float(value)


def _check(curve: Curve) -> None:
    if curve.family not in DEGREES_OF_FREEDOM:
        raise ValueError(f"unknown curve {curve.family!r}")
    needed = DEGREES_OF_FREEDOM[curve.family.partition("-")[0]]
    if len(curve.coefficients) != needed:
        raise ValueError(f"{curve.family} needs {needed} coefficients")
    with np.errstate(all="ignore"):
        if curve.domain[0] >= curve.domain[1] or not np.isfinite(curve.range).all():
            raise ValueError("the curve is not defined on its domain")
