"""Which method suits which purpose (BT.1129, Annex 1, sections 3 and 4)."""

from dataclasses import dataclass

from host_tools.votes.methods import DSCQS, DSIS, PAIRS

GREY_S = 3.0  # between two sequences
VOTING_S = 8.0  # BT.500 allows 5 to 11


@dataclass(frozen=True)
class Purpose:
    """`sources` is the least number of test sequences; a trial shows its two sequences `showings` times."""

    name: str
    method: str
    sources: int
    showings: int
    reason: str

    def trial_s(self, clip_s: float) -> float:
        """The length of one trial with its voting time."""
        return 2 * self.showings * (clip_s + GREY_S) - GREY_S + VOTING_S


QUALITY = Purpose("quality", DSCQS.name, 6, 2, "The range of quality is small, and the original is the reference.")
POST_PRODUCTION = Purpose(
    "post-production", DSCQS.name, 3, 2, "The reference is the original after the same post-production."
)
FAILURE = Purpose("failure", DSIS.name, 3, 2, "The damage spans the whole scale, from imperceptible to very annoying.")
RANKING = Purpose("ranking", PAIRS, 6, 1, "Only the order of the systems is wanted, not their absolute quality.")

PURPOSES = {purpose.name: purpose for purpose in (QUALITY, POST_PRODUCTION, FAILURE, RANKING)}
