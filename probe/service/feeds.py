"""Keeps an input subscribed to what its channel of the moment needs, and to nothing else."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from probe.service.memory import release_memory
from probe.service.viewing import Viewing
from probe.telemetry.topics import HISTORY_ROOT, INDEX_ROOT, index_topic, is_name, sketch_topic

if TYPE_CHECKING:
    from probe.channel.finder import ChannelFinder
    from probe.telemetry.connection import Received
    from probe.telemetry.link import Link
    from probe.telemetry.session import Subscription


class Feeds:
    """The subscriptions of one input."""

    def __init__(self, link: "Link", finder: "ChannelFinder | None") -> None:
        self._link = link
        self._finder = finder
        self._viewing: Viewing | None = None
        self._subscriptions: list[Subscription] = []

    def follow(self, viewing: Viewing) -> None:
        """Replace the subscriptions by those for `viewing`."""
        before, self._subscriptions = self._subscriptions, []
        self._viewing = viewing
        if viewing.sketch and viewing.sketch_channel:
            self._add(sketch_topic(viewing.sketch_channel), self._take_sketch)
        if self._finder and viewing.sketch_channel:
            self._add(index_topic(viewing.sketch_channel), self._take_index)
        elif self._finder:
            self._add(f"{INDEX_ROOT}/+", self._take_index)
            self._add(f"{HISTORY_ROOT}/+", self._take_index, retained_only=True)
        for subscription in before:
            self._link.unsubscribe(subscription)
        if before:
            release_memory()

    def _add(self, topic_filter: str, callback: Callable[["Received"], None], *, retained_only: bool = False) -> None:
        self._subscriptions.append(self._link.subscribe(topic_filter, callback, retained_only=retained_only))

    def _take_sketch(self, message: "Received") -> None:
        # Looked up anew, since the network's thread holds on to an ended subscription for a moment.
        viewing = self._viewing
        if viewing and viewing.sketch and message.topic.rpartition("/")[2] == viewing.sketch_channel:
            viewing.sketch.receive(message.payload)

    def _take_index(self, message: "Received") -> None:
        if self._finder and is_name(channel := message.topic.rpartition("/")[2]):
            self._finder.receive(channel, message.payload)
