"""Arranges the inputs into chains, by the upstream probe that each names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from host_tools.monitor.decoding import Place

if TYPE_CHECKING:
    from host_tools.monitor.fleet import FleetInput

MAX_DEPTH = 32


@dataclass(slots=True, eq=False)
class Node:
    """A point in a chain. Unless it `exists`, it is named as an upstream but has not been heard.

    `note` says why the upstream that it names is not used. The chains of the past have no `input`. `choices` are the
    inputs that its upstream can mean. `followers` have no channel of their own, and are behind it while they show its.
    """

    name: str
    input: "FleetInput | None"
    channel: str | None
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    note: str | None = None
    exists: bool = True
    choices: Sequence["Node"] = ()
    followers: Sequence["Node"] = ()

    def ancestors(self) -> Iterator["Node"]:
        """Yield the nodes towards the source, nearest first."""
        node = self.parent
        while node is not None:
            yield node
            node = node.parent

    def family(self) -> list["Node"]:
        """Return this node and all behind it, each after its parent."""
        nodes = [self]
        for node in nodes:
            nodes.extend(node.children)
        return nodes

    def tuned_to(self, channel: str | None) -> "Node":
        """Return this node as it stands while it shows `channel`. A copy is not among its parent's children."""
        if channel in (None, self.channel) or not self.choices or not (self.parent or self.channel):
            return self
        tuned = replace(self, channel=channel, parent=None, note=None)
        if parent := _meant(tuned) or self.parent:
            _attach(tuned, parent.tuned_to(channel) if parent is self.parent and not parent.channel else parent)
        return tuned


def build_chains(places: Mapping[str, Place], inputs: Mapping[str, "FleetInput"]) -> list[Node]:
    """Return the first node of every chain. `places` has every input by name, and `inputs` those of the present."""
    nodes = {name: Node(name, inputs.get(name), place.channel) for name, place in sorted(places.items())}
    probes: dict[str, list[Node]] = defaultdict(list)
    for node in nodes.values():
        probes[node.name.rpartition("/")[0]].append(node)
    unheard: dict[tuple[str, str | None], Node] = {}
    for node in nodes.values():
        if (name := places[node.name].upstream) is None:
            continue
        if "/" not in name:
            name = f"{node.name.partition('/')[0]}/{name}"
        node.choices = [nodes[name]] if name in nodes else probes.get(name, ())
        if (parent := _meant(node)) is None:
            parent = unheard.setdefault((name, node.channel), Node(name, None, node.channel, exists=False))
        _attach(node, parent)
    for node in nodes.values():
        _cut_if_endless(node)
    for node in nodes.values():
        if node.parent:
            node.parent.children.append(node)
    for (name, channel), undecided in unheard.items():
        for choice in () if channel else probes.get(name, ()):
            choice.followers = undecided.children
    return [node for node in (*nodes.values(), *unheard.values()) if node.parent is None]


def _meant(node: Node) -> Node | None:
    """Return the input that a node's upstream names, if only one can be meant."""
    others = [other for other in node.choices if other.name != node.name] or node.choices
    meant = [other for other in others if other.channel == node.channel] or others
    return meant[0] if len(meant) == 1 else None


def _attach(node: Node, parent: Node) -> None:
    if node.channel and parent.channel and node.channel != parent.channel:
        node.note = f"its upstream {parent.name} shows another channel"
    else:
        node.parent = parent


def _cut_if_endless(node: Node) -> None:
    for depth, ancestor in enumerate(node.ancestors(), 1):
        if ancestor is node:
            node.parent, node.note = None, "its upstream probes lead back to it"
            return
        if depth > MAX_DEPTH:
            node.parent, node.note = None, f"its upstream probes run in a circle, or are more than {MAX_DEPTH}"
            return
