"""Judges one input's stored reports against those of the probes upstream, by the rules of the live judge.

The outcome depends only on what is stored, and not on when or in what order it arrived.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from host_tools.monitor.chains import Node
from host_tools.monitor.clocks import SLACK_MS
from host_tools.monitor.decoding import Reading
from host_tools.monitor.episodes import Episode, read_episodes
from host_tools.monitor.fleet import patience_ms
from host_tools.monitor.judge import HOLD_INTERVALS, aftermath_s
from host_tools.monitor.store import Store, StoredReport
from host_tools.monitor.symptoms import Thresholds, View, accounts_for, view_of
from host_tools.monitor.tracing import State, Trouble, assess_faultless, explain_doubt, find_trouble

# How far beyond an input's own reports those of its upstream, and their episodes, are looked at.
REACH_MS = 60_000


class Interval(NamedTuple):
    """The time that one report speaks for. It is `compared` if its state depends on the probes upstream."""

    since_ms: int
    until_ms: int
    reading: Reading
    channel: str | None
    state: State
    compared: bool


class Hindsight:
    """Judges the input `name` between two times. `interval_s` serves for reports that do not state their length."""

    def __init__(
        self, store: Store, thresholds: Thresholds, name: str, span_ms: tuple[int, int], interval_s: float
    ) -> None:
        self.intervals: list[Interval] = []
        self.episodes: list[Episode] = []
        self._store, self._thresholds, self._name, self._interval_s = store, thresholds, name, interval_s
        self._reach_ms = (span_ms[0] - REACH_MS, span_ms[1] + REACH_MS)
        self._upstream_reports: dict[str, list[StoredReport]] = {}
        self._upstream_episodes: dict[str, list[Episode]] = {}

    def judge(self, previous: StoredReport | None, reports: list[StoredReport]) -> None:
        """Fill `intervals` and `episodes` for `reports`, which follow `previous`. Episodes are not joined yet."""
        lasting = previous is not None and any(
            episode.since_ms < previous.time_ms and episode.cause != "offline"
            for episode in read_episodes(self._store.database, "name", self._name, previous.time_ms, previous.time_ms)
        )
        for report in reports:
            since_ms = self._beginning_ms(previous, report)
            if previous and self._is_absence(previous, report, since_ms - previous.time_ms):
                self.add_absence(previous, since_ms)
            lasting = self._judge_report(report, since_ms, lasting and bool(previous and since_ms == previous.time_ms))
            previous = report

    def add_absence(self, last: StoredReport, until_ms: int, *, ongoing: bool = False) -> None:
        """Note that nothing was heard from the report `last` until a time."""
        episode = Episode(self._name, last.time_ms, until_ms, "offline", self._name, self.channel(self._name, last))
        self.episodes.append(episode._replace(ongoing=ongoing))

    def channel(self, name: str, report: StoredReport) -> str | None:
        """The channel that an input showed in a report."""
        return report.reading.channel or self._store.topology.place(name, report.time_ms).channel

    def view(self, name: str, report: StoredReport) -> View:
        """What an input saw in a report."""
        profile = self._store.topology.place(name, report.time_ms).profile
        return view_of(_without_lingering_alarms(report.reading), profile, self._interval_s, self._thresholds)

    def upstream_report(self, name: str, time_ms: int) -> StoredReport | None:
        """Return the report of an input upstream that speaks for a moment, or its last before if that is recent."""
        if (reports := self._upstream_reports.get(name)) is None:
            reports = self._upstream_reports[name] = list(self._store.read_reports(name, *self._reach_ms))
        index = bisect_left(reports, time_ms, key=lambda report: report.time_ms)
        if index < len(reports) and reports[index].time_ms - 1000 * self._length_s(reports[index]) <= time_ms:
            return reports[index]
        if index and time_ms - reports[index - 1].time_ms <= patience_ms(self._length_s(reports[index - 1])):
            return reports[index - 1]
        return None

    def _judge_report(self, report: StoredReport, since_ms: int, lasting: bool) -> bool:
        """Say whether the report shows a fault."""
        time_ms, reading = report.time_ms, report.reading
        channel = self.channel(self._name, report)
        node = self._store.topology.nodes(time_ms)[self._name].tuned_to(channel)
        views = _Views(self, node, self.view(self._name, report), channel, (since_ms + time_ms) // 2)
        trouble = find_trouble(node, views, lasting=lasting)
        state = trouble.state if trouble else assess_faultless(node, views).state
        self.intervals.append(Interval(since_ms, time_ms, reading, channel, state, bool(trouble) or views.compared))
        if trouble and since_ms < time_ms:
            self.episodes.append(
                Episode(
                    *(self._name, since_ms, time_ms, trouble.cause),
                    origin=self._origin(node, trouble, channel, report),
                    channel=channel,
                    witness=trouble.witness.name if trouble.witness else None,
                    doubt=explain_doubt(node, trouble, views),
                    reason=trouble.reason,
                    damage=trouble.damage,
                    mos=reading.mos,
                    mos_source=reading.mos_source,
                    fdr=None if reading.marker_lock is False else reading.fdr,
                )
            )
        return trouble is not None

    def _origin(self, node: Node, trouble: Trouble, channel: str | None, report: StoredReport) -> str:
        """Return the input where the fault first shows: that of an episode upstream which accounts for it, or this."""
        time_ms = report.time_ms
        # Probes report at different moments, so this one may be the first to tell of a fault from upstream.
        lead_ms = 1000 * HOLD_INTERVALS * max(1.0, self._length_s(report))
        for ancestor in node.ancestors():
            if (episodes := self._upstream_episodes.get(ancestor.name)) is None:
                episodes = read_episodes(self._store.database, "name", ancestor.name, *self._reach_ms)
                self._upstream_episodes[ancestor.name] = episodes
            window_s = self._store.topology.place(self._name, time_ms).window_s
            for episode in reversed(episodes):
                if (
                    episode.cause != "offline"
                    and accounts_for(episode.cause, trouble.cause)
                    and _may_be_same(episode.channel, channel)
                    and episode.since_ms - lead_ms <= time_ms
                    and time_ms <= episode.until_ms + 1000 * aftermath_s(episode.cause, trouble.cause, window_s)
                ):
                    return episode.origin
            if ancestor is trouble.witness:
                break
        return self._name

    def _length_s(self, report: StoredReport) -> float:
        return min(report.reading.duration_s or self._interval_s, 86_400.0)

    def _beginning_ms(self, previous: StoredReport | None, report: StoredReport) -> int:
        """A report speaks for its length, or back to the one before if only jitter lies between them."""
        length_s = self._length_s(report)
        since_ms = max(0, report.time_ms - round(1000 * length_s))
        if previous is None:
            return since_ms
        own_s, before_s = report.reading.video_time_s, previous.reading.video_time_s
        adjoins = own_s is not None and before_s is not None and abs(own_s - before_s - length_s) < length_s / 2
        jitter_ms = SLACK_MS if adjoins and report.run == previous.run else 500 * length_s
        return previous.time_ms if since_ms - previous.time_ms <= jitter_ms else since_ms

    def _is_absence(self, previous: StoredReport, report: StoredReport, gap_ms: int) -> bool:
        return gap_ms > (patience_ms(self._length_s(previous)) if report.run == previous.run else SLACK_MS)


class _Views(Mapping[Node, View]):
    """What a node and those upstream of it saw at one moment. Most reports need no other, so none is read unasked."""

    def __init__(self, hindsight: Hindsight, node: Node, own: View, channel: str | None, time_ms: int) -> None:
        self._hindsight, self._node, self._channel, self._time_ms = hindsight, node, channel, time_ms
        self._views: dict[Node, View | None] = {node: own}

    @property
    def compared(self) -> bool:
        return len(self._views) > 1

    def __getitem__(self, node: Node) -> View:
        if node not in self._views:
            report = self._hindsight.upstream_report(node.name, self._time_ms)
            if report and _may_be_same(self._hindsight.channel(node.name, report), self._channel):
                self._views[node] = self._hindsight.view(node.name, report)
        if (view := self._views.setdefault(node, None)) is None:
            raise KeyError(node)
        return view

    def __iter__(self) -> Iterator[Node]:
        return (node for node in (self._node, *self._node.ancestors()) if node in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _without_lingering_alarms(reading: Reading) -> Reading:
    """An outage's alarm clears some time after it, so where a report has the seconds themselves, only they count."""
    if not reading.alarms:
        return reading
    # `no_signal_s` is left out of an interval that is full of pictures.
    seconds = {"no_signal": reading.black_s, "black": reading.black_s, "freeze": reading.frozen_s}
    return reading._replace(alarms=",".join(name for name in reading.alarms.split(",") if seconds.get(name) is None))


def _may_be_same(channel: str | None, other: str | None) -> bool:
    return channel is None or other is None or channel == other
