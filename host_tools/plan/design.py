"""Puts a test together: its sources, its conditions and what each viewer sees."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from host_tools.plan.conditions import MAX_CONDITIONS, NO_ANCHORS, REFERENCE, Anchors, Condition
from host_tools.plan.criticality import Criticality
from host_tools.plan.orders import Session, Trial, make_orders
from host_tools.plan.purposes import FAILURE, POST_PRODUCTION, QUALITY, RANKING, Purpose
from host_tools.votes.opinion import MIN_VIEWERS
from probe.errors import InputError

SESSION_S = 30 * 60  # BT.500
MAX_CLIP_S = 60
MAX_VIEWERS = 200
MAX_TRIALS = 1000  # for one viewer

_USUAL_CLIP_S = (8, 30)  # BT.1129: about 10 s, or 15 to 30 s for rare errors
_MANY_SESSIONS = 4


@dataclass(frozen=True)
class Plan:
    """`sources` are the test sequences, hardest first; `training` is shown before the test.

    `conditions` are those that viewers grade, so they include the low anchor.
    """

    purpose: Purpose
    sources: tuple[Criticality, ...]
    training: Criticality | None
    conditions: tuple[Condition, ...]
    anchors: Anchors
    seed: int
    orders: dict[str, tuple[Session, ...]]
    notes: tuple[str, ...]

    @property
    def clips(self) -> tuple[Criticality, ...]:
        """Every original that is shown."""
        return (*self.sources, self.training) if self.training else self.sources

    @property
    def versions(self) -> tuple[Condition, ...]:
        """Every form in which a clip is needed, the original first."""
        return tuple(dict.fromkeys((REFERENCE, self.anchors.reference, *self.conditions)))

    def sessions(self) -> Iterator[tuple[str, int, Session]]:
        """Each viewer's sessions, with their numbers."""
        for viewer, sessions in self.orders.items():
            for number, session in enumerate(sessions, start=1):
                yield viewer, number, session

    def session_s(self, session: Session) -> float:
        """The length of a session."""
        durations = {source.name: source.duration_s for source in self.sources}
        return sum(self.purpose.trial_s(durations[trial.source]) for trial in session)


def check_request(purpose: Purpose, conditions: Sequence[Condition], anchors: Anchors, viewers: int) -> None:
    """Refuse what `design` would, as far as that is known before any clip is read."""
    least = 2 if purpose is RANKING else 1
    if not least <= len(conditions) <= MAX_CONDITIONS:
        raise InputError(f"--purpose {purpose.name} takes {least} to {MAX_CONDITIONS} conditions; see --condition")
    if anchors.conventional and purpose is not QUALITY:
        raise InputError(f"--conventional is for --purpose {QUALITY.name}")
    if anchors.low and purpose not in (QUALITY, POST_PRODUCTION):
        raise InputError(f"--low-anchor is for --purpose {QUALITY.name} or {POST_PRODUCTION.name}")
    taken = {REFERENCE.name}
    for condition in (*conditions, *anchors.given()):
        if condition.name.casefold() in taken:
            raise InputError(f"the name of the condition {condition.name!r} is already taken")
        taken.add(condition.name.casefold())
    if not 1 <= viewers <= MAX_VIEWERS:
        raise InputError(f"--viewers must be 1 to {MAX_VIEWERS}")


def design(
    purpose: Purpose,
    clips: Sequence[Criticality],
    conditions: Sequence[Condition],
    *,
    viewers: int,
    seed: int,
    anchors: Anchors = NO_ANCHORS,
) -> Plan:
    """Plan a test on ranked `clips`. The easiest is kept for training, if the test can spare it."""
    check_request(purpose, conditions, anchors, viewers)
    graded = (*conditions, anchors.low) if anchors.low else tuple(conditions)
    longest = max(clips, key=lambda clip: clip.duration_s)
    if longest.duration_s > MAX_CLIP_S:
        raise InputError(f"{longest.path} lasts {longest.duration_s:.0f} s; cut it to about 10, at most {MAX_CLIP_S}")
    sources, training = (clips[:-1], clips[-1]) if len(clips) > purpose.sources else (clips, None)
    trials = [Trial(source.name, *pair) for source in sources for pair in _pairs(purpose, anchors.reference, graded)]
    if len(trials) > MAX_TRIALS:
        raise InputError(f"each viewer would have {len(trials):,} trials; the limit is {MAX_TRIALS:,}")
    session_trials = int(SESSION_S // purpose.trial_s(max(source.duration_s for source in sources)))
    # In DSIS the viewers know that the reference comes first.
    orders = make_orders(trials, viewers=viewers, session_trials=session_trials, swap=purpose is not FAILURE, seed=seed)
    named = {f"viewer{number:02}": order for number, order in enumerate(orders, start=1)}
    notes = _notes(purpose, clips, viewers, len(orders[0]))
    return Plan(purpose, tuple(sources), training, graded, anchors, seed, named, tuple(notes))


def _pairs(purpose: Purpose, reference: Condition, conditions: Sequence[Condition]) -> list[tuple[str, str]]:
    names = [condition.name for condition in conditions]
    if purpose is RANKING:
        return list(itertools.combinations(names, 2))
    # BT.500 has DSIS viewers grade the unimpaired picture too.
    return [(reference.name, name) for name in ([reference.name, *names] if purpose is FAILURE else names)]


def _notes(purpose: Purpose, clips: Sequence[Criticality], viewers: int, sessions: int) -> Iterator[str]:
    if len(clips) <= purpose.sources:
        yield f"BT.1129 asks for {purpose.sources} test sequences and one for training; this plan has {len(clips)}"
    if unusual := [clip.name for clip in clips if not _USUAL_CLIP_S[0] <= clip.duration_s <= _USUAL_CLIP_S[1]]:
        yield f"a sequence should last about 10 s, and at most {_USUAL_CLIP_S[1]}; check {', '.join(unusual)}"
    if viewers < MIN_VIEWERS:
        yield f"BT.500 asks for at least {MIN_VIEWERS} viewers"
    if sessions > _MANY_SESSIONS:
        yield f"each viewer has {sessions} sessions; consider fewer conditions or sequences"
