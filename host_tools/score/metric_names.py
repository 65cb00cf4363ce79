"""The further measures that `--metrics` can name."""

from collections.abc import Callable, Iterable

from host_tools.score.metrics import EdgePsnr, Metric, PlanePsnr, QIndex, SpatialTemporal, Ssim
from host_tools.score.vmaf import Vmaf, has_vmaf
from host_tools.score.vqm import GeneralModel
from probe.video.frame import VideoFormat

METRICS: dict[str, Callable[[VideoFormat], Metric]] = {
    "psnr": lambda _: PlanePsnr(),
    "ssim": lambda _: Ssim(),
    "q": lambda _: QIndex(),
    "epsnr": lambda _: EdgePsnr(),
    "siti": lambda _: SpatialTemporal(),
    "vmaf": lambda _: Vmaf(),
    "vqm": GeneralModel,
}


def available_metrics() -> tuple[str, ...]:
    """The names in `METRICS` that this installation can measure."""
    return tuple(name for name in METRICS if name != "vmaf" or has_vmaf())


def open_metrics(names: Iterable[str], video: VideoFormat) -> list[Metric]:
    """One measure for each name, for processed pictures that come at the rate of `video`."""
    return [METRICS[name](video) for name in dict.fromkeys(names)]
