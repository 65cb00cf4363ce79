"""Makes the clips of a test with `vqhost impair`."""

import itertools
import random
from pathlib import Path

from tqdm import tqdm

from host_tools.impair import Chain, impair
from host_tools.plan.conditions import REFERENCE
from host_tools.plan.criticality import RawFormat
from host_tools.plan.design import Plan
from probe.errors import InputError

CLIP_FOLDER = "clips"


def clip_name(source: str, condition: str) -> str:
    """The file of a source under a condition; it holds the decoded pictures, losslessly."""
    return f"{source}_{condition}.mkv"


def clip_path(source: str, condition: str) -> Path:
    """Where that file lies in the plan's folder."""
    return Path(CLIP_FOLDER, clip_name(source, condition))


def make_clips(plan: Plan, folder: Path, raw: RawFormat) -> list[str]:
    """Write the clips of the conditions that have a chain, and return notes about them.

    The references are copied too, so that the player treats every clip alike.
    """
    pairs = list(itertools.product(plan.clips, plan.versions))
    if len({clip_name(clip.name, condition.name).casefold() for clip, condition in pairs}) < len(pairs):
        raise InputError("two clips would get the same file name; rename a source or a condition")
    (folder / CLIP_FOLDER).mkdir()
    jobs = [(clip, condition) for clip, condition in pairs if condition.chain or condition is REFERENCE]
    # Each clip gets errors of its own, or viewers would learn when to expect them.
    seeds = random.Random(plan.seed)
    unharmed = []
    for clip, condition in tqdm(jobs, "Making clips", unit="clip", leave=False, disable=None):
        path = clip_path(clip.name, condition.name)
        chain = Chain.parse(condition.chain, seed=seeds.getrandbits(32)) if condition.chain else Chain(())
        with raw.open(clip.path) as source:
            done = impair(source, folder / path, chain)
        if condition.error_rate and not (done.links[-1].bits_flipped or done.links[-1].packets_lost):
            unharmed.append(path.name)
    notes = [f"no error fell in {', '.join(unharmed)}; use longer clips or higher rates"] if unharmed else []
    if yours := [condition.name for condition in plan.versions[1:] if not condition.chain]:
        notes.append(f"make the clips of {', '.join(yours)} yourself, as {clip_path('SOURCE', 'CONDITION')}")
    return notes
