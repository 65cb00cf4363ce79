"""Finds what is wrong at one node, and looks upstream for the last probe where it was not."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from host_tools.monitor.chains import Node
from host_tools.monitor.symptoms import DAMAGE, DEFECTS, OUTAGES, Cause, Figure, View
from host_tools.monitor.verdicts import short_name

# A fault that is already there stays until its figure has recovered by this share of a step.
HYSTERESIS = 0.2

Views = Mapping[Node, View]
# Worst first.
State = Literal["outage", "degraded", "unknown", "unrated", "good"]


class Assessment(NamedTuple):
    """A node's state, with the reason for any but `good`."""

    state: State
    reason: str | None = None


class Trouble(NamedTuple):
    """A fault at a node. `witness` is the nearest node upstream that is shown, like with like, to be free of it."""

    cause: Cause
    reason: str
    witness: Node | None
    damage: str | None = None

    @property
    def is_outage(self) -> bool:
        return self.cause in OUTAGES

    @property
    def state(self) -> State:
        return state_of(self.cause)


def state_of(cause: str) -> State:
    """Return the state of an input with this fault. Lost evidence says nothing of the picture."""
    return "outage" if cause in OUTAGES else "unrated" if cause == "evidence_lost" else "degraded"


def find_trouble(node: Node, views: Views, *, lasting: bool) -> Trouble | None:
    """Return what is wrong at a node that is heard. `lasting` says that something was a moment ago."""
    view = views[node]
    if view.outage and not _nearest(node, views, lambda other: view.outage in other.excused):
        return Trouble(view.outage, OUTAGES[view.outage], _nearest(node, views, lambda other: not other.outage))
    for figure in view.figures[: view.trusted]:
        if _is_fault(node, figure, views, HYSTERESIS * figure.step if lasting else 0.0):
            trouble = _trace_figure(node, figure, views)
            blame = f", through {DAMAGE[view.damage]}" if view.damage else ""
            return trouble._replace(reason=trouble.reason + blame, damage=view.damage)
    if view.defects:
        defect = view.defects[0]
        return Trouble(defect, DEFECTS[defect], _nearest(node, views, lambda other: defect not in other.defects))
    return _trace_locks(node, views, lasting=lasting) if view.lost or view.unlocked else None


def assess_faultless(node: Node, views: Views) -> Assessment:
    """Return the state of a node that has no trouble. It is good only on evidence of the right programme."""
    view = views[node]
    if not view.figures:
        return Assessment("unrated", view.unrated or "it has no MOS or FDR")
    if (best := view.figures[0]).merit - best.uncertainty < best.poor:
        return Assessment("unrated", f"its MOS of {best.merit:.1f} ±{best.uncertainty:.2f} may or may not be poor")
    for source in view.unlocked:
        # A channel may have no sketch at all, and then markers are the best evidence there is.
        if source == "reference" or view.sketch_state == "searching" or _holder(node, views, source):
            return Assessment("unrated", f"it has not found its picture in the {source}")
    return Assessment("good")


def _trace_locks(node: Node, views: Views, *, lasting: bool) -> Trouble | None:
    view = views[node]
    # Heavy damage breaks the lock for moments too short for an alarm, and those are no recovery.
    for source in (*view.lost, *(view.unlocked if lasting else ())):
        if not (source == "sketch" and view.sketch_state == "absent") and (witness := _holder(node, views, source)):
            return Trouble("lock_lost", f"the {source} lock is lost", witness)
    # Without a probe upstream that holds the lock, it may be the evidence that has failed and not the picture.
    if "sketch" in view.lost and view.sketch_state == "absent":
        return Trouble("evidence_lost", "no sketch arrives, so the picture cannot be rated", None)
    for source in view.lost:
        if source != "marker":
            return Trouble("evidence_lost", f"the {source} has stopped, or is of another programme", None)
    return None


def _holder(node: Node, views: Views, source: str) -> Node | None:
    return _nearest(node, views, lambda other: source in other.held)


def explain_doubt(node: Node, trouble: Trouble, views: Views) -> str | None:
    """Say why the fault cannot be pinned on the link into `node`, or return None if it can."""
    if trouble.cause == "evidence_lost":
        return "the picture itself may be sound"
    if node.parent is None:
        return node.note or "it names no upstream probe"
    if node.parent is trouble.witness:
        return None
    name = short_name(node.parent.name)
    if node.parent not in views:
        return f"the state of {name} is unknown"
    if trouble.cause == "lock_lost" or not views[node].beside(views[node.parent]):
        return f"{name} has no figure of the same kind to compare"
    return f"it is hardly better at {name}"


def _nearest(node: Node, views: Views, suits: Callable[[View], object]) -> Node | None:
    return next((ancestor for ancestor in node.ancestors() if ancestor in views and suits(views[ancestor])), None)


def _is_fault(node: Node, figure: Figure, views: Views, margin: float) -> bool:
    if figure.merit + figure.uncertainty < figure.poor + margin:
        return True
    if figure.merit >= figure.good + margin:
        return False
    upstream = (other for up in node.ancestors() if up in views for other in views[up].figures)
    before = next((other for other in upstream if other.scale == figure.scale), None)
    return before is not None and before.merit - figure.merit >= figure.step_from(before) - margin


def _trace_figure(node: Node, figure: Figure, views: Views) -> Trouble:
    for ancestor in node.ancestors():
        if ancestor in views and (pair := views[node].beside(views[ancestor])):
            own, before = pair
            if before.merit - own.merit >= (1 - HYSTERESIS) * own.step_from(before):
                return Trouble(own.cause, own.describe(before), ancestor)
    return Trouble(figure.cause, figure.describe(), None)
