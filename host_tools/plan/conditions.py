"""The conditions under test: named by the user, or a ladder of error rates.

The rates of a ladder are evenly spaced in their logarithm. BT.1129's low anchor was a composite picture, which
`vqhost impair` cannot make. With a conventional system as the reference, `metrics.csv` is still measured against the
original.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from host_tools.impair import Chain
from probe.errors import InputError

MIN_ERROR_RATES = 5  # BT.1129, Annex 1, 3.3
MAX_CONDITIONS = 50
DEFAULT_STEPS = 7
DEFAULT_LINK = "h264:rate=4M"
# From about one hit in 10 s of the default link to about a hundred.
DEFAULT_ERROR_RATES = {"ber": (3e-8, 3e-6), "loss": (4e-5, 4e-3)}

# It becomes part of a file name, and must not look like the 1 or 2 of a vote between two.
_NAME = re.compile(r"[^\W\d_][\w.+-]{0,39}")


@dataclass(frozen=True)
class Condition:
    """A system under test. Without a `chain` for `vqhost impair`, the user makes its clips."""

    name: str
    chain: str | None = None
    error_rate: float | None = None

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise InputError(
                f"the condition {self.name!r} needs a name: a letter, then up to 39 letters, digits or _.+-"
            )
        if self.chain is not None:
            Chain.parse(self.chain)


REFERENCE = Condition("reference")


@dataclass(frozen=True)
class Anchors:
    """What BT.1129 lets a DSCQS test show besides the systems under test.

    A `conventional` system, under typical reception, takes the original's place as the reference (Annex 1, 4). The
    `low` anchor is graded like a system, and shows the viewers what poor quality is (3.1 and 3.2).
    """

    conventional: Condition | None = None
    low: Condition | None = None

    @property
    def reference(self) -> Condition:
        """What each system is shown beside."""
        return self.conventional or REFERENCE

    def given(self) -> tuple[Condition, ...]:
        """Those of the two that the test has."""
        return tuple(filter(None, (self.conventional, self.low)))


NO_ANCHORS = Anchors()


def parse_condition(text: str) -> Condition:
    """Read `NAME` or `NAME=CHAIN`."""
    name, has_chain, chain = text.partition("=")
    return Condition(name.strip(), chain if has_chain else None)


def error_ladder(chain: str, kind: str, lowest: float, highest: float, steps: int) -> list[Condition]:
    """`chain` with no errors, then with `steps` rates of the fault `kind`, evenly spaced in their logarithm."""
    if not MIN_ERROR_RATES <= steps < MAX_CONDITIONS:
        raise InputError(f"a failure characteristic takes {MIN_ERROR_RATES} to {MAX_CONDITIONS - 1} error rates")
    if not 0 < lowest < highest < math.inf:
        raise InputError("--error-rates takes the lowest rate, above 0, and then the highest")
    rates = [float(f"{rate:.3g}") for rate in np.geomspace(lowest, highest, steps)]
    ladder = [Condition(f"{kind}-{rate:g}", f"{chain} {kind}:{rate:g}", rate) for rate in rates]
    return [Condition("no-errors", chain, 0.0), *ladder]
