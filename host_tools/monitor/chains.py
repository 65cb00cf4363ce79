"""Arranges the inputs into chains, by the upstream probe that each names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from host_tools.monitor.decoding import Place

if TYPE_CHECKING:
    from host_tools.monitor.fleet import Input

MAX_DEPTH = 32


@dataclass(slots=True, eq=False)
class Node:
    """A point in a chain. Unless it `exists`, it is named as an upstream but has not been heard.

    `note` says why the upstream that it names is not used. The chains of the past have no `input`.
    """

    name: str
    input: "Input | None"
    channel: str | None
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    note: str | None = None
    exists: bool = True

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


def build_chains(places: Mapping[str, Place], inputs: Mapping[str, "Input"]) -> list[Node]:
    """Return the first node of every chain. `places` has every input by name, and `inputs` those of the present."""
    nodes = {name: Node(name, inputs.get(name), place.channel) for name, place in sorted(places.items())}
    probes: dict[str, list[Node]] = defaultdict(list)
    for node in nodes.values():
        probes[node.name.rpartition("/")[0]].append(node)
    unheard: dict[tuple[str, str | None], Node] = {}
    for node in nodes.values():
        name = _upstream_name(node, places[node.name].upstream, probes)
        if name is None:
            continue
        parent = nodes.get(name) or unheard.setdefault(
            (name, node.channel), Node(name, None, node.channel, exists=False)
        )
        if node.channel and parent.channel and node.channel != parent.channel:
            node.note = f"its upstream {name} shows another channel"
        else:
            node.parent = parent
    for node in nodes.values():
        _cut_if_endless(node)
    for node in nodes.values():
        if node.parent:
            node.parent.children.append(node)
    return [node for node in (*nodes.values(), *unheard.values()) if node.parent is None]


def _upstream_name(node: Node, name: str | None, probes: Mapping[str, list[Node]]) -> str | None:
    """Complete `device` or `site/device` to an input's name, if only one input can be meant."""
    if name is None:
        return None
    if "/" not in name:
        name = f"{node.name.partition('/')[0]}/{name}"
    if name not in probes:
        return name
    others = [other for other in probes[name] if other is not node] or probes[name]
    meant = [other for other in others if other.channel == node.channel] or others
    return meant[0].name if len(meant) == 1 else name


def _cut_if_endless(node: Node) -> None:
    for depth, ancestor in enumerate(node.ancestors(), 1):
        if ancestor is node:
            node.parent, node.note = None, "its upstream probes lead back to it"
            return
        if depth > MAX_DEPTH:
            node.parent, node.note = None, f"its upstream probes run in a circle, or are more than {MAX_DEPTH}"
            return
