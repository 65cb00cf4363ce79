"""A local copy of the INRS Audiovisual Quality Dataset (Demirbilek and Grégoire, 2016): its clips and their votes."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from host_tools.tables import read_table
from probe.errors import InputError

RATES_HZ = (10, 15, 20, 25)
QUANTISERS = (23, 27, 31, 35)
LOSSES_PERCENT = (0, 0.1, 0.5, 1, 5)

# The half of the set that had noise reduction, as the clip that stands in for the original had.
_NAME = "ntia_HeadShoulders-Female15_h264_720p_baseline_fps{}_q{}_nr999{}_amrwb_m08"


@dataclass(frozen=True)
class RatedClip:
    """`votes` are those that the set's authors kept, from 1 to 5."""

    path: Path
    rate_hz: int
    loss_percent: float
    votes: tuple[float, ...]


def reference(folder: Path) -> Path:
    """The set lacks its original, so its best encode stands in."""
    return _existing(folder / "SourceVideoFiles" / "VideoFiles" / f"{_NAME.format(25, 23, '')}.3gp")


def rated_clips(folder: Path, *, half: bool) -> list[RatedClip]:
    """With `half`, every second quantiser: the same ones at each frame rate, and others from one loss to the next."""
    votes = _votes(folder)
    clips = []
    for rate, quantiser, loss in product(RATES_HZ, QUANTISERS, LOSSES_PERCENT):
        if not half or (QUANTISERS.index(quantiser) + LOSSES_PERCENT.index(loss)) % 2:
            name = _NAME.format(rate, quantiser, f"_plr{loss:g}")
            path = _existing(folder / "OutputVideoFiles" / "videos" / f"{name}.3gp")
            if len(votes[name]) < 2:
                raise InputError(f"{folder / 'SubjectMerged'} has too few votes for {name}")
            clips.append(RatedClip(path, rate, loss, tuple(votes[name])))
    return clips


def _votes(folder: Path) -> dict[str, list[float]]:
    votes = defaultdict(list)
    for path in sorted((folder / "SubjectMerged").glob("Subject[0-9]*.csv")):
        table = read_table(path, known=("GeneralFileName", "MOS"))
        for name, vote in zip(table.require("GeneralFileName").cells, table.require("MOS").numbers(), strict=True):
            votes[name].append(float(vote))
    return votes


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is missing; VQPROBE_INRS must name a copy of the INRS Audiovisual Quality Dataset")
    return path
