"""The public name of the curve file's reader, which the probe shares."""

from probe.j149.saved import SavedCurve, load_curve

__all__ = ["SavedCurve", "load_curve"]
