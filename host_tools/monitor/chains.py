"""Arranges the inputs into chains, by the upstream probe that each names."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from host_tools.monitor.fleet import Fleet, Input

MAX_DEPTH = 32


@dataclass(slots=True, eq=False)
class Node:
    """A point in a chain. One with no `input` is named as an upstream, but has not been heard.

    `note` says why the upstream that the input names is not used.
    """

    name: str
    input: Input | None
    channel: str | None
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    note: str | None = None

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


def build_chains(fleet: Fleet) -> list[Node]:
    """Return the first node of every chain."""
    nodes = {name: Node(name, item, item.place.channel) for name, item in sorted(fleet.inputs.items())}
    unheard: dict[tuple[str, str | None], Node] = {}
    for node in nodes.values():
        name = _upstream_name(fleet, fleet.inputs[node.name])
        if name is None:
            continue
        parent = nodes.get(name) or unheard.setdefault((name, node.channel), Node(name, None, node.channel))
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


def _upstream_name(fleet: Fleet, item: Input) -> str | None:
    """Complete `device` or `site/device` to an input's name, if only one input can be meant."""
    name = item.place.upstream
    if name is None:
        return None
    if "/" not in name:
        name = f"{item.name.partition('/')[0]}/{name}"
    if (probe := fleet.probes.get(name)) is None:
        return name
    others = [other for other in probe.inputs.values() if other is not item] or [*probe.inputs.values()]
    meant = [other for other in others if other.place.channel == item.place.channel] or others
    return meant[0].name if len(meant) == 1 else name


def _cut_if_endless(node: Node) -> None:
    for depth, ancestor in enumerate(node.ancestors(), 1):
        if ancestor is node:
            node.parent, node.note = None, "its upstream probes lead back to it"
            return
        if depth > MAX_DEPTH:
            node.parent, node.note = None, f"its upstream probes run in a circle, or are more than {MAX_DEPTH}"
            return
