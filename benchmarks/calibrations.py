"""Rebuilds the shipped calibrations from the corpus, and prints their errors on left-out clips.

python -m benchmarks.calibrations [NAME...], with names such as h264-distribution.
"""

import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks import wider_footage
from benchmarks.corpus import CLIPS, SAME_FILM, marked, received
from benchmarks.markers_clips import APPENDIX_III, HD, Format
from host_tools.calibrate import Sample, fit_calibration, sample_chains, sample_pair
from host_tools.calibrate.summary import to_listings
from host_tools.demo.footage import default_clip
from host_tools.impair import Chain, impair
from host_tools.tables import format_listings
from probe.files import write_text
from probe.j147.calibration import Calibration, shipped_path
from probe.j147.profile import load_profile


class Material(NamedTuple):
    """The corpus in one format, and the chains that it goes through.

    `wider` adds the wider footage, for the error bars. Each clip then takes every second chain.
    """

    format: Format
    chains: tuple[str, ...]
    wider: bool = False

    def __str__(self) -> str:
        return "{} clips at {}x{} ".format(len(CLIPS), *self.format.size) + ", ".join(self.chains)


def _appendix_iii(*mbps: int) -> Material:
    return Material(APPENDIX_III, tuple(f"mpeg2:rate={rate}M:chroma=422" for rate in mbps))


_X264 = (
    *(f"h264:crf={crf}" for crf in (18, 23, 28, 33)),
    "h264:rate=4M",
    *(f"h264:crf={crf}:preset=medium:gop=250:bframes=3" for crf in (30, 23)),
)
RECIPES = {
    ("mpeg2", "j147-60"): _appendix_iii(10, 20, 30, 40),
    ("mpeg2", "j147-100"): _appendix_iii(6, 8, 10, 12),
    ("mpeg2", "distribution"): Material(HD, ("mpeg2:q=4", "mpeg2:q=8", "mpeg2:q=16", "mpeg2:rate=10M")),
    ("h264", "distribution"): Material(HD, _X264, wider=True),
    ("hevc", "distribution"): Material(HD, tuple(f"hevc:crf={crf}" for crf in (18, 22, 26, 30)), wider=True),
}


def samples_of(material: Material, profile_name: str, clips: Iterable[str]) -> Iterator[Sample]:
    """Clips of one film get one name, so that they are left out together."""
    for number, clip in enumerate(clips):
        made = wider_footage.RECIPES.get(clip)
        shown = (made and made.film) or clip
        film = "+".join(next((names for names in SAME_FILM if shown in names), (shown,)))
        sent = marked(wider_footage.unmarked(clip) if made else material.format.unmarked(clip), profile_name)
        for chain in material.chains[number % 2 :: 2] if material.wider else material.chains:
            with received(sent, chain) as path:
                yield from sample_pair(sent, path, load_profile(profile_name), clip=film)


def check(calibration: Calibration, material: Material, profile_name: str) -> str:
    """The readings were chosen on the corpus, so try the result on footage that had no part in that: the demo's."""
    chains = material.chains[1::2]
    with tempfile.TemporaryDirectory() as folder:
        impair(default_clip(), source := Path(folder, "unseen.y4m"), "scale:{}x{}".format(*material.format.size))
        samples = sample_chains(source, map(Chain.parse, chains), load_profile(profile_name))
    locked = [(sample, sample.features) for sample in samples if sample.features]
    psnr_db = fmean(abs(calibration.psnr_db.estimate(features) - sample.psnr_db) for sample, features in locked)
    mos = fmean(abs(calibration.mos.estimate(features) - sample.mos) for sample, features in locked)
    outside = sum(not calibration.covers(features, sample.height) for sample, features in locked)
    return (
        f"Mean error on the demo's clip through {' and '.join(chains)}: {psnr_db:.2f} dB, {mos:.2f} MOS. "
        f"Of {len(samples)} intervals, {len(locked)} were locked and {outside} outside the domain."
    )


def main(names: list[str]) -> None:
    """Rebuild the calibrations of `names`, or all."""
    known = {"-".join(key): key for key in RECIPES}
    if set(names) - set(known):
        sys.exit(f"the calibrations are {', '.join(known)}")
    for name in names or known:
        codec, profile_name = known[name]
        material = RECIPES[codec, profile_name]
        samples = list(samples_of(material, profile_name, CLIPS))
        unlike = list(samples_of(material, profile_name, wider_footage.RECIPES)) if material.wider else []
        fit = fit_calibration(samples, load_profile(profile_name), description=str(material), unlike=unlike)
        write_text(shipped_path(codec, profile_name), fit.calibration.to_json())
        print(f"{name}\n\n{format_listings(to_listings(fit))}\n", flush=True)
        print(check(fit.calibration, material, profile_name), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
