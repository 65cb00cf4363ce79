"""Plots and pictures as data URIs."""

import base64
import io
import re
import warnings

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.text import Text
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def new_plot(x_label: str, y_label: str, *, size: tuple[float, float] = (6.0, 3.8)) -> Axes:
    """Empty axes on a figure of `size` inches, outside pyplot's global state."""
    axes = Figure(figsize=size, layout="constrained").add_subplot(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(color="#e4e7eb")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def plot_uri(plot: Axes | Figure) -> str:
    """A plot as SVG. No text in it is read as mathematics, so a name with dollar signs is safe."""
    figure = plot if isinstance(plot, Figure) else plot.figure.figure
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
        axis.set_major_formatter("{x:g}")  # the usual labels are mathematics
        axis.set_minor_formatter(NullFormatter())
    svg = io.StringIO()
    # Text is left to the browser, which has glyphs that matplotlib's font lacks.
    with (
        matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "vqprobe"}),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        for text in figure.findobj(Text):
            text.set_parse_math(False)
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return _data_uri("image/svg+xml", _NOT_IN_XML.sub("\ufffd", svg.getvalue()).encode())


def picture_uri(rgb: NDArray[np.uint8]) -> str:
    """An RGB picture as a JPEG fine enough to show coding damage."""
    jpeg = io.BytesIO()
    imsave(jpeg, np.ascontiguousarray(rgb), format="jpeg", pil_kwargs={"quality": 92, "subsampling": 0})
    return _data_uri("image/jpeg", jpeg.getvalue())


def _data_uri(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"
