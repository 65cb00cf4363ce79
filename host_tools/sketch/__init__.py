"""The head-end's side of the sketch."""

from host_tools.sketch.job import sketch_video
from host_tools.sketch.sketcher import Sketcher, open_sketcher

__all__ = ["Sketcher", "open_sketcher", "sketch_video"]
