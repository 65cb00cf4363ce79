"""Fits what markers show to PSNR and BT.1907 MOS, and writes a calibration for vqprobe run --calibration.

Give unmarked clips of a few seconds, and settings of your encoder that span the qualities you expect:

  vqhost calibrate clips/*.mp4 --profile news.json --out news-h264.json \\
      --chain h264:rate=2M --chain h264:rate=4M --chain h264:rate=8M
  vqhost calibrate clips/*.mp4 --profile news.json --out news-h264.json \\
      --command 'ffmpeg -i {in} -b:v 2M {out}.mp4' --command 'ffmpeg -i {in} -b:v 6M {out}.mp4'

Or give marked clips that you played out, each with a recording of it:

  vqhost calibrate --profile news.json --out news-h264.json --pair a.mkv a-2M.ts --pair a.mkv a-6M.ts --pair ...

With --packets in place of --profile it fits the PSNR to the loss rate, for vqprobe run --loss-calibration:

  vqhost calibrate clips/*.mp4 --packets --out news-loss.json \\
      --chain 'h264:rate=4M loss:0.02%' --chain 'h264:rate=4M loss:0.3%'

It needs three different clips, and is much more accurate with five or more. Recordings are aligned, so they may
start late or be shifted. Seconds with a freeze, a jump or no lock are left out, and twelve must remain. No shell runs a
--command, and its {in} is a y4m file.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from host_tools.calibrate.fitting import MIN_CLIPS, fit_calibration
from host_tools.calibrate.packets import LossSample, fit_losses, sample_losses, sample_lossy_chains
from host_tools.calibrate.samples import Sample, sample_pair
from host_tools.calibrate.summary import loss_listings, loss_record, to_listings, to_record
from host_tools.calibrate.trials import Command, sample_chains
from host_tools.impair import Chain
from host_tools.media.reader import open_video
from host_tools.score import Input
from host_tools.score.pair_table import read_pairs
from host_tools.tables import Listing, format_json, format_listings
from probe.errors import InputError
from probe.files import atomic_output
from probe.j147.profile import BUILT_IN, Profile, load_profile

# A clip and what leaves a chain both lie uncompressed in the folder for temporary files.
MAX_CLIP_S = 60

# The text of the file, and the fit as JSON and for people.
_Result = tuple[str, dict[str, object], list[Listing]]


class _Material(NamedTuple):
    clips: list[str]
    chains: list[Chain | Command]
    pairs: list[tuple[str, str]]
    description: str
    progress: Callable[[], object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("clips", metavar="CLIP", nargs="*", help="an unmarked clip, to send through every chain and command")
    evidence = parser.add_mutually_exclusive_group(required=True)
    evidence.add_argument("--profile", metavar="P", help=f"{', '.join(BUILT_IN)} or a file from vqhost profile")
    evidence.add_argument("--packets", action="store_true", help="calibrate PSNR from packet loss, with no markers")
    add("--out", metavar="FILE", required=True, help="the calibration to write")
    add("--chain", metavar="STEPS", action="append", default=[], help="a chain of vqhost impair, such as h264:crf=28")
    add("--command", metavar="TEXT", action="append", default=[], help="a program that codes {in} into {out}.SUFFIX")
    add("--pair", metavar=("SENT", "RECEIVED"), nargs=2, action="append", default=[], help="a marked clip, recorded")
    add("--pairs", metavar="TABLE", help="the same as a table, with the columns reference and processed")
    add("--encoding", metavar="NAME", help="the code page of a table that is not Unicode, as cp1252")
    add("--description", metavar="TEXT", default="", help="a note to keep in the file")
    add("--json", action="store_true", help="print the errors as JSON")


def run(args: argparse.Namespace) -> int:
    """Measure, fit and write the calibration."""
    profile = None if args.packets else load_profile(args.profile)
    chains: list[Chain | Command] = [*map(Chain.parse, args.chain), *map(Command.parse, args.command)]
    if bool(chains) != bool(args.clips):
        raise InputError("clips need a --chain or a --command, and those need clips")
    pairs = [*args.pair, *(_listed_pairs(args.pairs, args.encoding) if args.pairs else ())]
    videos = [*args.clips, *(path for pair in pairs for path in pair)]
    for path in dict.fromkeys(videos):
        _check_video(path, for_chains=path in args.clips)
    # One clip under two names would never be left out of its own fit.
    names = {Path(path).resolve(): path for path in (*args.clips, *(sent for sent, _ in pairs))}
    if len(names) < MIN_CLIPS:
        raise InputError(f"a calibration needs {MIN_CLIPS} different clips to find its error, not {len(names)}")
    clips = list(dict.fromkeys(names[Path(path).resolve()] for path in args.clips))
    named_pairs = [(names[Path(sent).resolve()], received) for sent, received in pairs]
    total = len(clips) * len(chains) + len(pairs)
    with (
        atomic_output(args.out, inputs=[*videos, *filter(None, [args.profile, args.pairs])]) as partial,
        tqdm(desc="Calibrating", total=total, unit="pair", leave=False, disable=None) as bar,
    ):
        material = _Material(clips, chains, named_pairs, args.description, bar.update)
        text, record, listings = _for_markers(material, profile) if profile else _for_packets(material)
        partial.write_text(text, encoding="utf-8", errors="replace")
    print(format_json(record) if args.json else format_listings(listings))
    return 0


def _for_markers(material: _Material, profile: Profile) -> _Result:
    samples: list[Sample] = []
    for sent, received in material.pairs:
        samples += sample_pair(sent, received, profile)
        material.progress()
    for clip in material.clips:
        samples += sample_chains(clip, material.chains, profile, progress=material.progress)
    fit = fit_calibration(samples, profile, description=material.description)
    return fit.calibration.to_json(), to_record(fit), to_listings(fit)


def _for_packets(material: _Material) -> _Result:
    samples: list[LossSample] = []
    for sent, received in material.pairs:
        samples += sample_losses(sent, received)
        material.progress()
    for clip in material.clips:
        samples += sample_lossy_chains(clip, material.chains, progress=material.progress)
    fit = fit_losses(samples, description=material.description)
    return fit.to_json(), loss_record(fit, len(samples)), loss_listings(fit, len(samples))


def _listed_pairs(table: str, encoding: str | None) -> list[tuple[str, str]]:
    pairs = []
    for pair in read_pairs(table, (Input(""), Input("")), encoding).pairs:
        paths = str(pair.reference.path), str(pair.processed.path)
        for path in paths:
            if not Path(path).is_file():
                raise InputError(f"{table}, row {pair.row}: {f'{path} is not a file' if path else 'a clip is missing'}")
        pairs.append(paths)
    return pairs


def _check_video(path: str, *, for_chains: bool) -> None:
    """A mistyped name should not end the run after minutes of encoding."""
    if not Path(path).is_file():
        raise InputError(f"{path} is not a file")
    with open_video(path) as clip:
        if for_chains and (clip.frame_count or 0) > MAX_CLIP_S * clip.format.rate:
            raise InputError(f"{path} is longer than {MAX_CLIP_S} s; cut a few seconds from each of its scenes")
