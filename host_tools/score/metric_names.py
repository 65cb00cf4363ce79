"""The further measures that `--metrics` can name."""

from collections.abc import Callable, Iterable

from host_tools.score.metrics import EdgePsnr, Metric, PlanePsnr, QIndex, SpatialTemporal, Ssim
from host_tools.score.vmaf import Vmaf, has_vmaf
from host_tools.score.vqm import GeneralModel
from probe.video.frame import VideoFormat

# A prime, so that the pictures taken do not keep one place in the encoder's groups.
FAST_STEP = 11
_FAST = "-fast"

METRICS: dict[str, Callable[[VideoFormat], Metric]] = {
    "psnr": lambda _: PlanePsnr(),
    "ssim": lambda _: Ssim(),
    "q": lambda _: QIndex(),
    "epsnr": lambda _: EdgePsnr(),
    "siti": lambda _: SpatialTemporal(),
    "vmaf": lambda _: Vmaf(),
    "vqm": GeneralModel,
    "ssim-fast": lambda _: Ssim(FAST_STEP),
    "vmaf-fast": lambda _: Vmaf(FAST_STEP),
}


def available_metrics() -> tuple[str, ...]:
    """The names in `METRICS` that this installation can measure."""
    return tuple(name for name in METRICS if name.removesuffix(_FAST) != "vmaf" or has_vmaf())


def open_metrics(names: Iterable[str], video: VideoFormat) -> list[Metric]:
    """One measure for each name, for processed pictures that come at the rate of `video`.

    A fast measure has the keys of the full one, and gives way to it.
    """
    wanted = dict.fromkeys(names)
    outdone = {name + _FAST for name in wanted}
    return [METRICS[name](video) for name in wanted if name not in outdone]
