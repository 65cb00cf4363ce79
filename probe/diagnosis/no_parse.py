"""No Parse: PSNR from the loss rate alone, with no look at the video. The error grows with the rate of loss."""

import math
from dataclasses import asdict, dataclass, fields

from probe.errors import InputError
from probe.files import StrPath
from probe.j147.documents import dump_document, finite, load_document

KIND = "loss-calibration"
# A loss does harm until the next intra picture, so this share of a second's loss rate counts in the next second too.
CARRIED_SHARE = 0.5
_PAYLOAD_BITS = 8 * 184
_PEAK = 255.0


@dataclass(frozen=True)
class LossCalibration:
    """MSE = `coding_mse` + `loss_mse` x rate ^ `exponent`, for one kind of chain and rates up to `max_loss_rate`.

    The two RMS errors are those of left-out clips, in seconds without and with loss.
    """

    description: str
    coding_mse: float
    loss_mse: float
    exponent: float
    max_loss_rate: float
    clean_rmse_db: float
    lossy_rmse_db: float

    def psnr_db(self, rate: float) -> float:
        """The PSNR at a `LossRate`; beyond the rates that were fitted, at the highest of them."""
        error = self.coding_mse + self.loss_mse * min(rate, self.max_loss_rate) ** self.exponent
        return 10 * math.log10(_PEAK**2 / min(error, _PEAK**2))

    def uncertainty_db(self, rate: float) -> float:
        return self.lossy_rmse_db if rate else self.clean_rmse_db

    def covers(self, rate: float) -> bool:
        return rate <= self.max_loss_rate

    def to_json(self) -> str:
        """Return the text of its file."""
        return dump_document(KIND, asdict(self))


class LossRate:
    """The share of the video's packets that an interval lost, with part of that of the interval before."""

    def __init__(self) -> None:
        self._before = 0.0

    def update(self, duration_s: float, lost: int | None, bit_rate: int | None) -> float | None:
        """Take the next interval's `ts_video_packets_lost` and `video_bit_rate`. With no video there is no rate."""
        before, self._before = self._before, 0.0
        if lost is None or not bit_rate:
            return None
        self._before = lost / (lost + bit_rate * duration_s / _PAYLOAD_BITS)
        carried = CARRIED_SHARE / max(duration_s, 1.0)
        return (self._before + carried * before) / (1 + carried)


def load_loss_calibration(path: StrPath) -> LossCalibration:
    """Read a file from `vqhost calibrate --packets`."""
    content = load_document(path, KIND, ())
    try:
        numbers = {each.name: finite(content.get(each.name), each.name) for each in fields(LossCalibration)[1:]}
        if negative := [name for name, value in numbers.items() if value < 0]:
            raise InputError(f"{negative[0]} cannot be negative")
        if numbers["coding_mse"] < 1e-6 or not numbers["exponent"] or numbers["max_loss_rate"] > 1:
            raise InputError("coding_mse and exponent must be above 0, and max_loss_rate at most 1")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return LossCalibration(str(content.get("description", "")), **numbers)
