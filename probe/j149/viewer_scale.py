"""Puts a result on the scale of an operator's own viewers, through a curve from `vqhost fit`."""

import math
from collections.abc import Collection, Mapping

from probe.errors import InputError
from probe.files import StrPath
from probe.j149.saved import load_curve

# The column of `vqhost score --batch` that holds the model's MOS. For `vqhost fit`, `mos` is the viewers' own.
MOS_METRIC = "bt1907"
# What the probe and `vqhost score` measure without being asked.
BASIC_METRICS = (MOS_METRIC, "psnr_db")


class ViewerScale:
    """A saved curve. `metric` is the column that it was fitted to, in the spelling of `vqhost score --batch`."""

    def __init__(self, path: StrPath) -> None:
        self._path, self._saved = path, load_curve(path)
        self.metric = self._saved.metric.strip().lower()

    @property
    def limits(self) -> str:
        """Why a result may have no `viewer_mos`."""
        return "the curve holds for {} from {:.4g} to {:.4g}".format(self.metric, *self._saved.curve.domain)

    def check_among(self, measured: Collection[str]) -> None:
        """Raise `InputError` unless the curve's metric is `measured`."""
        if self.metric not in measured:
            raise InputError(
                f"{self._path} was fitted to {self._saved.metric!r}, which is not measured here; "
                f'its "metric" must be one of {", ".join(measured)}'
            )

    def viewer_mos(self, figures: Mapping[str, float | None]) -> float | None:
        """The score that the viewers would give. J.149 holds a fit valid on its domain only, so outside it is None."""
        value = figures.get(self.metric)
        score = math.nan if value is None else float(self._saved.predict(value))
        return score if math.isfinite(score) else None


def load_probe_scale(path: StrPath) -> ViewerScale:
    """Return a curve that the probe can apply."""
    scale = ViewerScale(path)
    scale.check_among(BASIC_METRICS)
    return scale
