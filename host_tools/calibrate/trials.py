"""Marks a clip, and sends it through test chains or the user's own encoder."""

import shlex
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from host_tools.calibrate.samples import Sample, sample_pair
from host_tools.impair import Chain, impair
from host_tools.mark import mark
from probe.errors import InputError
from probe.files import StrPath
from probe.j147.profile import Profile


@dataclass(frozen=True)
class Command:
    """A program that reads the y4m file `{in}` and writes `{out}` with a suffix, as in `{out}.ts`. No shell runs it."""

    words: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Command":
        """Split `text` as a shell would."""
        if "{in}" not in text or "{out}" not in text:
            raise InputError("a command needs {in} and {out}, as in: ffmpeg -i {in} -b:v 4M {out}.ts")
        try:
            return cls(tuple(shlex.split(text)))
        except ValueError as error:
            raise InputError(f"cannot split the command {text}: {error}") from None

    def run(self, source: Path, folder: Path) -> Path:
        """Return the one file that the program wrote into the empty `folder`."""
        words = [word.replace("{in}", str(source)).replace("{out}", str(folder / "received")) for word in self.words]
        try:
            done = subprocess.run(words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        except OSError as error:
            raise InputError(f"cannot run {words[0]}: {error.strerror}") from None
        if done.returncode:
            last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"{words[0]} ended with status {done.returncode}: {last_line}")
        written = list(folder.iterdir())
        if len(written) != 1:
            raise InputError(f"{words[0]} must write one file at {{out}}, and wrote {len(written)}")
        return written[0]


def sample_chains(
    source: StrPath,
    chains: Iterable[Chain | Command],
    profile: Profile,
    *,
    progress: Callable[[], object] = lambda: None,
) -> list[Sample]:
    """Mark the unmarked clip `source`, and sample what leaves each chain, calling `progress` after each."""
    samples = []
    with tempfile.TemporaryDirectory(prefix="vqhost-calibrate-") as scratch:
        marked = Path(scratch, "marked.y4m")
        mark(source, marked, profile)
        for chain in chains:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                if isinstance(chain, Command):
                    received = chain.run(marked, Path(folder))
                else:
                    impair(marked, received := Path(folder, "received.y4m"), chain)
                try:
                    samples += sample_pair(marked, received, profile, clip=str(source))
                except InputError as error:
                    raise InputError(f"{source}: {str(error).replace(folder + '/', '')}") from None
            progress()
    return samples
