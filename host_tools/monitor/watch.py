"""Has every chain judged as time passes, and logs the verdicts.

A chain of live inputs is judged by the monitor's clock. Probes that read files run at different speeds, so a chain
of those is judged by the video's own time, as far as all of them have come.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator

from host_tools.monitor.chains import Node, build_chains
from host_tools.monitor.decoding import Reading
from host_tools.monitor.fleet import SILENT_AFTER_S, Fleet, FleetInput
from host_tools.monitor.judge import Judge, Judgement, Memory, Moment
from host_tools.monitor.logbook import Logbook
from host_tools.monitor.store import Store
from host_tools.monitor.symptoms import Thresholds, View, view_of


class Watch:
    """Call `look` about once a second."""

    def __init__(self, fleet: Fleet, store: Store, thresholds: Thresholds) -> None:
        self._fleet = fleet
        self._thresholds = thresholds
        self._log = Logbook(store)
        self._memories: dict[str, Memory] = {}
        self._chains: dict[Node, Judge | _Playback] = {}

    def look(self, now_ms: int) -> dict[Node, Judgement]:
        """Return the present judgement of each chain, by its first node."""
        if self._fleet.rearranged:
            self._rearrange(now_ms)
        present = {}
        for root, chain in self._chains.items():
            if isinstance(chain, Judge):
                readings = ((node, node.input.reading(now_ms)) for node in chain.nodes if node.input)
                judgement = chain.judge(_views(readings, self._thresholds), Moment(now_ms / 1000, now_ms))
                present[root] = self._log.note(judgement)
            else:
                for judgement in chain.advance(now_ms, self._thresholds):
                    chain.last = self._log.note(judgement, chain.boots)
                present[root] = chain.present(now_ms)
        self._log.save(now_ms, {key for judgement in present.values() for key in judgement.verdicts})
        return present

    def close(self, now_ms: int) -> None:
        """End the entries of the log."""
        self._log.save(now_ms, set())

    def _rearrange(self, now_ms: int) -> None:
        self._fleet.rearranged = False
        earlier = {chain.cast: chain for chain in self._chains.values() if isinstance(chain, _Playback)}
        self._memories = {name: memory for name, memory in self._memories.items() if name in self._fleet.inputs}
        self._chains = {}
        inputs = self._fleet.inputs
        for root in build_chains({name: item.present_place for name, item in inputs.items()}, inputs):
            if any(node.input.live for node in root.family() if node.input):
                self._chains[root] = Judge(root, self._memories)
            else:
                fresh = _Playback(root, now_ms)
                chain = earlier.get(fresh.cast, fresh)
                self._chains[chain.judge.nodes[0]] = chain


class _Playback:
    """Steps through the reports of a chain that reads files. It starts again when the `cast` changes."""

    def __init__(self, root: Node, now_ms: int) -> None:
        self.judge = Judge(root, {})
        self.last = Judgement({}, {})
        self._inputs = {node: node.input for node in self.judge.nodes if node.input}
        self.boots = {node.name: item.probe.boot for node, item in self._inputs.items()}
        self.cast = (root.name, *((item, item.present_place, item.probe.boot) for item in self._inputs.values()))
        self._done_s = -math.inf
        # An upstream probe that has not been heard may just be slower to start.
        self._start_ms = now_ms + (1000 * SILENT_AFTER_S if root.input is None else 0)

    def advance(self, now_ms: int, thresholds: Thresholds) -> Iterator[Judgement]:
        """Judge each moment that every running probe has reported on."""
        if now_ms < self._start_ms:
            return
        reached_s = (_end_s(item.recorded[-1]) if item.recorded else -math.inf for item in self._running(now_ms))
        limit_s = min(reached_s, default=math.inf)
        if limit_s <= self._done_s or all(_is_behind(item, self._done_s) for item in self._inputs.values()):
            return
        recordings = {node: list(item.recorded or ()) for node, item in self._inputs.items()}
        for at_s in sorted({_end_s(reading) for readings in recordings.values() for reading in readings}):
            if self._done_s < at_s <= limit_s:
                self._done_s = at_s
                readings = ((node, _covering(recorded, at_s)) for node, recorded in recordings.items())
                yield self.judge.judge(_views(readings, thresholds), Moment(at_s, now_ms, recorded=True))

    def present(self, now_ms: int) -> Judgement:
        """The last judgement, for the probes that are still heard."""
        heard = {node.name for node, item in self._inputs.items() if item.reading(now_ms)}
        return Judgement(
            {node: assessment for node, assessment in self.last.assessments.items() if node.name in heard},
            {key: verdict for key, verdict in self.last.verdicts.items() if heard.intersection(verdict.first_bad)},
        )

    def _running(self, now_ms: int) -> Iterator[FleetInput]:
        for item in self._inputs.values():
            if not item.probe.offline and now_ms - item.probe.heard_ms <= item.patience_ms:
                yield item


def _views(readings: Iterator[tuple[Node, Reading | None]], thresholds: Thresholds) -> dict[Node, View]:
    return {
        node: view_of(reading, node.input.place.profile, node.input.interval_s, thresholds)
        for node, reading in readings
        if reading and node.input
    }


def _end_s(reading: Reading) -> float:
    return round(reading.video_time_s or 0.0, 1)


def _is_behind(item: FleetInput, at_s: float) -> bool:
    return not item.recorded or _end_s(item.recorded[-1]) <= at_s


def _covering(readings: list[Reading], at_s: float) -> Reading | None:
    """Return the report whose interval holds this moment of the video."""
    index = bisect_left(readings, at_s, key=_end_s)
    if index == len(readings) or _end_s(readings[index]) - (readings[index].duration_s or 0.0) > at_s:
        return None
    return readings[index]
