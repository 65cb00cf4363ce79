"""A progress bar for each pass over the clips."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tqdm import tqdm

tqdm.monitor_interval = 0  # Its thread would be unsafe across a fork.


@dataclass(frozen=True)
class Progress:
    """Bars are drawn only if `wanted`, and only on a terminal."""

    wanted: bool

    @contextmanager
    def stage(self, title: str, total: int | None, *, unit: str = "picture") -> Iterator[Callable[[], object]]:
        """Yield the function to call after each `unit`."""
        with tqdm(desc=title, total=total, unit=unit, leave=False, disable=None if self.wanted else True) as bar:
            yield bar.update
