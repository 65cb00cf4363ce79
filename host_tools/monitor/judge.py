"""Judges one chain, moment after moment: each node's state, and a verdict for each place where a fault enters.

An outage behind a merely poor picture gets its own verdict, and wrong colours or fields explain only themselves. When a
fault ends, the inputs behind it are excused for `LAG_S`, and after an outage their MOS for one window more. Markers do
not make up for a lost sketch, since other programmes may carry the same ones.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from host_tools.monitor.chains import Node
from host_tools.monitor.symptoms import CAUSES, OUTAGES, accounts_for, defect_of
from host_tools.monitor.tracing import Assessment, Trouble, Views, assess_faultless, explain_doubt, find_trouble
from host_tools.monitor.verdicts import Scope, Verdict, describe_place, describe_scope, short_name

# Probes report at different moments, so one downstream may be the first to tell of a fault from upstream.
HOLD_INTERVALS = 2
# The picture reaches a receiver this much later than a probe upstream, at most, and so does its recovery.
LAG_S = 5.0
# Of the probes behind one upstream, this share must have a fault for it to count as common to them.
SHARED = 0.8
DEFAULT_WINDOW_S = 10.0
_ROUNDING_S = 0.2


class Judgement(NamedTuple):
    """The nodes that were heard, and the verdicts under keys that last as long as their faults."""

    assessments: dict[Node, Assessment]
    verdicts: dict[str, Verdict]


@dataclass(slots=True)
class Memory:
    """What a judge knows of a node from earlier moments, in seconds on the judge's time line."""

    troubled_since_s: float | None = None
    origin_since_s: float | None = None
    excuses_until_s: dict[str, float] = field(default_factory=dict)
    shared_until_s: dict[str, float] = field(default_factory=dict)


class Moment(NamedTuple):
    """When a chain is judged: `at_s` on its own time line, which is the video's if it is `recorded`."""

    at_s: float
    now_ms: int
    recorded: bool = False


class Judge:
    """`memories` are by node name, so that they outlast a rearrangement of the chains."""

    def __init__(self, root: Node, memories: dict[str, Memory]) -> None:
        self.nodes = root.family()
        self._memories = {node: memories.setdefault(node.name, Memory()) for node in self.nodes}

    def judge(self, views: Views, moment: Moment) -> Judgement:
        """Judge by what the nodes in `views` see; the others are unknown."""
        troubles: dict[Node, Trouble] = {}
        origins: dict[Node, Node | None] = {}
        assessments = {}
        for node in self.nodes:
            memory = self._memories[node]
            trouble = find_trouble(node, views, lasting=memory.troubled_since_s is not None) if node in views else None
            if trouble:
                troubles[node] = trouble
                origins[node] = self._origin(node, troubles, origins, moment.at_s)
                assessments[node] = _assess(node, trouble, origins[node])
            elif node in views:
                assessments[node] = assess_faultless(node, views)
            self._remember(node, trouble, origins.get(node) is node, moment.at_s)
        return Judgement(assessments, self._verdicts(views, troubles, origins, moment) if troubles else {})

    def _origin(
        self, node: Node, troubles: dict[Node, Trouble], origins: dict[Node, Node | None], at_s: float
    ) -> Node | None:
        """Return the node where this one's fault first shows, or None if it is the tail of one that has ended."""
        own = troubles[node]
        for ancestor in node.ancestors():
            if ancestor in troubles and accounts_for(troubles[ancestor].cause, own.cause):
                return origins[ancestor]
            if at_s < self._memories[ancestor].excuses_until_s.get(own.cause, -math.inf):
                return None
            if ancestor is own.witness:
                break
        return node

    def _remember(self, node: Node, trouble: Trouble | None, is_origin: bool, at_s: float) -> None:
        memory = self._memories[node]
        memory.troubled_since_s = _since(memory.troubled_since_s, trouble is not None, at_s)
        memory.origin_since_s = _since(memory.origin_since_s, is_origin, at_s)
        if trouble and _has_held(node, memory.troubled_since_s, at_s):
            window_s = node.input.place.window_s if node.input else None
            for cause in CAUSES:
                if accounts_for(trouble.cause, cause):
                    until_s = at_s + aftermath_s(trouble.cause, cause, window_s)
                    memory.excuses_until_s[cause] = max(memory.excuses_until_s.get(cause, at_s), until_s)

    def _verdicts(
        self, views: Views, troubles: dict[Node, Trouble], origins: dict[Node, Node | None], moment: Moment
    ) -> dict[str, Verdict]:
        siblings: dict[tuple[Node | None, str], list[Node]] = defaultdict(list)
        for node, origin in origins.items():
            if origin is node:
                siblings[node.parent, defect_of(troubles[node].cause)].append(node)
        verdicts = {}
        for (parent, defect), nodes in siblings.items():
            held = [node for node in nodes if _has_held(node, self._memories[node].origin_since_s, moment.at_s)]
            if not held:
                continue
            scene = _Scene(views, troubles, origins, troubles[held[0]], parent)
            if parent and len(nodes) > 1 and len(nodes) >= SHARED * scene.heard_beside:
                self._memories[parent].shared_until_s[defect] = moment.at_s + LAG_S
                verdicts[f"after {parent.name} {parent.channel} {defect}"] = scene.verdict(held[0], nodes, moment)
            elif not parent or moment.at_s >= self._memories[parent].shared_until_s.get(defect, -math.inf):
                verdicts.update({f"at {node.name}": scene.verdict(node, [node], moment) for node in held})
        return verdicts


class _Scene:
    """The nodes behind one `parent` at one moment."""

    def __init__(
        self,
        views: Views,
        troubles: dict[Node, Trouble],
        origins: dict[Node, Node | None],
        typical: Trouble,
        parent: Node | None,
    ) -> None:
        self._views, self._troubles, self._origins = views, troubles, origins
        beside = parent.children if parent else []
        self._beside = len(beside)
        self.heard_beside = sum(self._could_show(node, typical) for node in beside)

    def verdict(self, example: Node, nodes: list[Node], moment: Moment) -> Verdict:
        """The verdict on a fault that first shows at `nodes`, of which `example` is one."""
        trouble = self._troubles[example]
        behind = [member for node in nodes for member in node.family()]
        first = set(nodes)
        affected = sum(self._origins.get(node) in first for node in behind)
        heard = sum(self._could_show(node, trouble) for node in behind)
        spared = max(0, self.heard_beside - len(nodes))
        scope: Scope = "shared"
        if affected == 1:
            heard += spared - 1
            scope = "receiver" if heard or (len(behind) == 1 and self._beside <= 1) else "undetermined"
        elif len(nodes) > 1:
            heard += spared
        doubt = explain_doubt(example, trouble, self._views)
        last_good = trouble.witness.name if trouble.witness else None
        first_bad = tuple(node.name for node in nodes)
        sentences = (
            f"{describe_place(last_good, first_bad, located=not doubt)}: {trouble.reason}.",
            describe_scope(scope, affected, heard),
            *([f"No link can be named, as {doubt}."] if doubt else []),
        )
        return Verdict(
            channel=example.channel,
            last_good=last_good,
            first_bad=first_bad,
            located=not doubt,
            scope=scope,
            cause=trouble.cause,
            damage=trouble.damage,
            affected=affected,
            text=" ".join(sentences),
            since_ms=moment.now_ms,
            until_ms=moment.now_ms,
            video_time_s=moment.at_s if moment.recorded else None,
        )

    def _could_show(self, node: Node, trouble: Trouble) -> bool:
        if node not in self._views:
            return False
        return trouble.is_outage or node in self._troubles or bool(self._views[node].figures)


def aftermath_s(upstream: str, cause: str, window_s: float | None) -> float:
    """How long after it ends a fault with the cause `upstream` still accounts for one with `cause` behind it."""
    # MOS goes on showing an outage for the length of its window.
    return LAG_S + ((window_s or DEFAULT_WINDOW_S) if upstream in OUTAGES and cause not in OUTAGES else 0.0)


def _assess(node: Node, trouble: Trouble, origin: Node | None) -> Assessment:
    reason = trouble.reason
    if origin is not node:
        reason = f"passed on from {short_name(origin.name)}" if origin else f"{reason}, just after a fault upstream"
    return Assessment(trouble.state, reason)


def _since(since_s: float | None, holds: bool, at_s: float) -> float | None:
    if not holds:
        return None
    return at_s if since_s is None else since_s


def _has_held(node: Node, since_s: float | None, at_s: float) -> bool:
    intervals_s = (near.input.interval_s for near in (node, node.parent) if near and near.input)
    return since_s is not None and at_s - since_s >= HOLD_INTERVALS * max(1.0, *intervals_s) - _ROUNDING_S
