"""Finds what is wrong at one node, and looks upstream for the last probe where it was not."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from host_tools.monitor.chains import Node
from host_tools.monitor.symptoms import OUTAGES, Cause, Figure, View
from host_tools.monitor.verdicts import short_name

# A fault that is already there stays until its figure has recovered by this share of a step.
HYSTERESIS = 0.2

Views = Mapping[Node, View]


class Trouble(NamedTuple):
    """A fault at a node. `witness` is the nearest node upstream that is shown, like with like, to be free of it."""

    cause: Cause
    reason: str
    witness: Node | None

    @property
    def is_outage(self) -> bool:
        return self.cause in OUTAGES


def find_trouble(node: Node, views: Views, *, lasting: bool) -> Trouble | None:
    """Return what is wrong at a node that is heard. `lasting` says that something was a moment ago."""
    view = views[node]
    if view.outage and not _nearest(node, views, lambda other: view.outage in other.excused):
        return Trouble(view.outage, OUTAGES[view.outage], _nearest(node, views, lambda other: not other.outage))
    for figure in view.figures[: view.trusted]:
        if _is_fault(node, figure, views, HYSTERESIS * figure.step if lasting else 0.0):
            return _trace_figure(node, figure, views)
    # Heavy damage breaks the lock for moments too short for an alarm, and those are no recovery.
    for source in (*view.lost, *(view.unlocked if lasting else ())):
        # Without a probe upstream that holds the lock, it may be the evidence that has failed and not the picture.
        if witness := next((up for up in node.ancestors() if up in views and source in views[up].held), None):
            return Trouble("lock_lost", f"the {source} lock is lost", witness)
    return None


def explain_doubt(node: Node, trouble: Trouble, views: Views) -> str | None:
    """Say why the fault cannot be pinned on the link into `node`, or return None if it can."""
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
    if figure.merit < figure.poor + margin:
        return True
    if figure.merit >= figure.good + margin:
        return False
    upstream = (other for up in node.ancestors() if up in views for other in views[up].figures)
    before = next((other for other in upstream if other.scale == figure.scale), None)
    return before is not None and before.merit - figure.merit >= figure.step - margin


def _trace_figure(node: Node, figure: Figure, views: Views) -> Trouble:
    for ancestor in node.ancestors():
        if ancestor in views and (pair := views[node].beside(views[ancestor])):
            own, before = pair
            if before.merit - own.merit >= (1 - HYSTERESIS) * own.step:
                return Trouble(own.cause, own.describe(before), ancestor)
    return Trouble(figure.cause, figure.describe(), None)
