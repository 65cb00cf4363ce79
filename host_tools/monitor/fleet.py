"""What the monitor knows of each probe now, kept up to date message by message."""

from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from host_tools.monitor import decoding
from host_tools.monitor.clocks import SLACK_MS, Run
from host_tools.monitor.decoding import Health, Info, Place, Reading, Skipped, Stamp
from host_tools.monitor.pace import Pace
from host_tools.monitor.store import Store
from probe.telemetry.topics import ROOT, Topic, parse_topic

MAX_INPUTS = 20_000
SILENT_AFTER_S = 10.0
SILENT_AFTER_INTERVALS = 3
# How far one probe that reads a file may run ahead of the others in its chain.
RECORDED_REPORTS = 900
MAX_PICTURES_A_MINUTE = 120
_MAX_ALARMS = 32
_RUNS_IN_MEMORY = 4


def patience_ms(interval_s: float) -> float:
    """How long an input that reports at this interval may say nothing before it counts as silent."""
    return 1000 * max(SILENT_AFTER_S, SILENT_AFTER_INTERVALS * interval_s)


class Latest(NamedTuple):
    """An input's newest report."""

    run: Run
    seq: int
    tick_ms: int
    arrival_ms: int
    reading: Reading

    @property
    def time_ms(self) -> int:
        return self.run.place(self.tick_ms, self.arrival_ms)


class RaisedAlarm(NamedTuple):
    """An alarm that is raised, since `since_ms` on the monitor's clock."""

    since_ms: int
    value: float | None


@dataclass(slots=True, eq=False)
class Probe:
    """One box, named `site/device`. `clock_error_ms` is how far its clock is ahead of the monitor's."""

    name: str
    heard_ms: int
    offline: bool = False
    info: Info | None = None
    health: Health | None = None
    clock_error_ms: int | None = None
    inputs: dict[str, "FleetInput"] = field(default_factory=dict)
    runs: dict[tuple[str, bool], Run] = field(default_factory=dict)

    @property
    def boot(self) -> str | None:
        """The run that last introduced itself."""
        return self.info.stamp.boot if self.info and self.info.stamp else None


@dataclass(slots=True, eq=False)
class FleetInput:
    """One input of a probe, named `site/device/input`. `recorded` and `pace` are for files and pipes."""

    name: str
    probe: Probe
    place: Place
    latest: Latest | None = None
    recorded: deque[Reading] | None = None
    pace: Pace | None = None
    alarms: dict[str, RaisedAlarm] = field(default_factory=dict)
    picture_minute: int = 0
    pictures_in_minute: int = 0

    @property
    def live(self) -> bool:
        return self.place.live or bool(self.pace and self.pace.real_time)

    @property
    def channel(self) -> str | None:
        """The channel of the moment: a receiver may be tuned to another than its `info` names."""
        return (self.latest.reading.channel if self.latest else None) or self.place.channel

    @property
    def present_place(self) -> Place:
        return self.place if self.channel == self.place.channel else replace(self.place, channel=self.channel)

    @property
    def interval_s(self) -> float:
        stated_s = self.probe.info.interval_s if self.probe.info else None
        return stated_s or (self.latest.reading.duration_s if self.latest else None) or 1.0

    @property
    def patience_ms(self) -> float:
        return patience_ms(self.interval_s)

    def reading(self, now_ms: int) -> Reading | None:
        """What it shows now, or None if it is offline or silent."""
        if self.latest is None or self.probe.offline or abs(now_ms - self.latest.time_ms) > self.patience_ms:
            return None
        return self.latest.reading


class Fleet:
    """Every probe heard of. `rearranged` is set when the chains may have changed, for the caller to clear.

    Set `caught_up` once the broker has no more messages from before the connection, and clear it at each loss.
    """

    def __init__(self, store: Store) -> None:
        self.probes: dict[str, Probe] = {}
        self.inputs: dict[str, FleetInput] = {}
        self.counts: Counter[str] = Counter()
        self.rearranged = False
        self.caught_up = False
        self._store = store

    def receive(self, topic_text: str, payload: bytes, arrival_ms: int, *, retained: bool = False) -> None:
        """Take one message, or raise `Skipped`. An empty `info` removes its probe, as it does at the broker."""
        topic = parse_topic(topic_text)
        if topic is None:
            raise Skipped("junk", "no probe uses such a topic")
        if topic.kind == "metrics":
            self._report(topic, decoding.decode_report(payload), arrival_ms, retained)
        elif topic.kind == "health":
            health = decoding.decode_health(payload)
            self._probe(topic, arrival_ms).health = health
        elif topic.kind == "picture":
            self._picture(topic, decoding.decode_picture(payload), arrival_ms)
        elif payload:
            worth_keeping = self._state(topic, payload, arrival_ms, retained)
            self._store.retain(topic_text, payload if worth_keeping else b"", arrival_ms)
        elif probe := self.probes.get(f"{topic.site}/{topic.device}"):
            self._store.retain(topic_text, b"", arrival_ms)
            if topic.kind == "info":
                self._forget(probe, arrival_ms)
            elif topic.input in probe.inputs:
                probe.inputs[topic.input].alarms.pop(topic.alarm or "", None)

    def restore(self, now_ms: int) -> None:
        """Take up the store's retained messages. Its other inputs count as removed until they report."""
        for topic, payload, time_ms in self._store.retained():
            with suppress(Skipped):
                self.receive(topic, payload, time_ms, retained=True)
        # While the monitor was away, nobody could hear them.
        for probe in self.probes.values():
            probe.heard_ms = now_ms
        for name in self._store.input_ids.keys() - self.inputs.keys():
            self._store.save_departure(name)

    def forget_silent(self, before_ms: int, now_ms: int) -> None:
        """Remove the probes that have said nothing since `before_ms`."""
        for probe in [probe for probe in self.probes.values() if probe.heard_ms < before_ms]:
            self._forget(probe, now_ms)

    def _state(self, topic: Topic, payload: bytes, arrival_ms: int, retained: bool) -> bool:
        if topic.kind == "alarm":
            return self._alarm(topic, decoding.decode_alarm(payload), arrival_ms)
        if topic.kind == "info":
            self._info(topic, decoding.decode_info(payload), arrival_ms, retained)
            return True
        online = decoding.decode_status(payload)
        self._probe(topic, arrival_ms).offline = not online
        return not online

    def _info(self, topic: Topic, info: Info, arrival_ms: int, retained: bool) -> None:
        probe = self._probe(topic, arrival_ms)
        earlier_boot, probe.info = probe.boot, info
        for name in info.inputs:
            self._input(probe, name)
        since_ms = arrival_ms
        if info.stamp and not retained:
            # A probe stamps its info anew at each login, so it has waited only if the monitor is behind.
            run = self._run(probe, info.stamp, arrival_ms, prompt=self.caught_up)
            # What a new run says of itself has held since it began.
            whole_run = run.by_uptime and probe.boot != earlier_boot
            since_ms = run.place(0 if whole_run else info.stamp.tick_ms, arrival_ms)
        for name, item in list(probe.inputs.items()):
            if info.inputs and name not in info.inputs:
                self._remove(item, since_ms)
                continue
            place = info.inputs.get(name, info.default)
            self.rearranged |= place != item.place or (probe.boot != earlier_boot and not place.live)
            item.place = place
            self._store.save_place(item.name, since_ms, arrival_ms, place)
            if earlier_boot not in (None, probe.boot) and item.latest and item.latest.run.boot != probe.boot:
                self.rearranged |= item.channel != place.channel
                item.latest = item.recorded = probe.health = None

    def _alarm(self, topic: Topic, alarm: decoding.Alarm, arrival_ms: int) -> bool:
        probe, name = self._probe(topic, arrival_ms), topic.alarm or ""
        if not alarm.raised:
            if item := probe.inputs.get(topic.input or ""):
                item.alarms.pop(name, None)
            return False
        if self._is_retired(probe, topic.input):
            return False
        alarms = self._input(probe, topic.input or "").alarms
        if name not in alarms and len(alarms) >= _MAX_ALARMS:
            raise Skipped("junk", f"an input has at most {_MAX_ALARMS} alarms")
        made_ms = arrival_ms
        if alarm.stamp:
            made_ms = self._run(probe, alarm.stamp, arrival_ms, timely=False).place(alarm.stamp.tick_ms, arrival_ms)
        alarms[name] = RaisedAlarm(max(0, made_ms - alarm.age_ms), alarm.value)
        return True

    def _picture(self, topic: Topic, picture: decoding.Picture, arrival_ms: int) -> None:
        probe = self._probe(topic, arrival_ms)
        if self._is_retired(probe, topic.input):
            return
        item = self._input(probe, topic.input or "")
        if item.picture_minute != arrival_ms // 60_000:
            item.picture_minute, item.pictures_in_minute = arrival_ms // 60_000, 0
        item.pictures_in_minute += 1
        if item.pictures_in_minute > MAX_PICTURES_A_MINUTE:
            raise Skipped("too_fast", f"an input may send {MAX_PICTURES_A_MINUTE} pictures a minute")
        run = self._run(probe, picture.stamp, arrival_ms, timely=False)
        self._store.add_picture(item.name, run, run.place(picture.stamp.tick_ms, arrival_ms), picture)

    def _report(self, topic: Topic, report: decoding.Report, arrival_ms: int, retained: bool) -> None:
        probe, stamp = self._probe(topic, arrival_ms), report.stamp
        retired = self._is_retired(probe, topic.input) and stamp.boot != probe.boot
        item = None if retired else self._input(probe, topic.input or "")
        run = self._run(probe, stamp, arrival_ms, timely=not retained)
        time_ms = run.place(stamp.tick_ms, arrival_ms)
        if not self._store.add_report(f"{probe.name}/{topic.input}", run, time_ms, report):
            self.counts["duplicate"] += 1
            return
        self.counts["stored"] += 1
        if run.last_seq is None or report.seq > run.last_seq:
            self.counts["missed"] += 0 if run.last_seq is None else report.seq - run.last_seq - 1
            run.last_seq = report.seq
        if item is not None and _is_newest(item, run, report.seq, time_ms):
            if not item.place.live:
                self._record(item, run, report)
            self.rearranged |= item.channel != (report.reading.channel or item.place.channel)
            item.latest = Latest(run, report.seq, stamp.tick_ms, arrival_ms, report.reading)
            if arrival_ms - time_ms <= SLACK_MS and not retained:
                probe.offline = False
                self.caught_up |= run.witnessed

    def _record(self, item: FleetInput, run: Run, report: decoding.Report) -> None:
        if (video_time_s := report.reading.video_time_s) is None:
            return
        was_live = item.live
        if item.pace is None or item.pace.run_id != run.id:
            item.pace, item.recorded = Pace(run.id, video_time_s, report.stamp.tick_ms), None
        item.pace.observe(video_time_s, report.stamp.tick_ms)
        self.rearranged |= item.live != was_live
        if item.live:
            item.recorded = None
        else:
            item.recorded = item.recorded or deque(maxlen=RECORDED_REPORTS)
            item.recorded.append(report.reading)

    def _run(self, probe: Probe, stamp: Stamp, arrival_ms: int, *, timely: bool = True, prompt: bool = False) -> Run:
        """Return the message's run, having learnt from it. Only a `timely` message can show that it is live."""
        key = (stamp.boot, stamp.uptime_ms is not None)
        if (run := probe.runs.get(key)) is None:
            if len(probe.runs) >= _RUNS_IN_MEMORY:
                del probe.runs[next(iter(probe.runs))]
            run = probe.runs[key] = self._store.find_run(probe.name, *key)
        offset_ms, witnessed = run.offset_ms, run.witnessed
        if timely:
            run.observe(stamp, arrival_ms, prompt=prompt)
        if not run.witnessed:
            # A run that another has replaced was over when that one began.
            present = probe.runs.get((probe.boot or "", True))
            over_ms = present.offset_ms if present and present.witnessed and present.boot != run.boot else arrival_ms
            run.guess(stamp, min(over_ms, arrival_ms), probe.clock_error_ms or 0)
        elif timely and probe.boot in (None, run.boot):
            probe.clock_error_ms = stamp.ts_ms - stamp.tick_ms - run.offset_ms
        if (run.offset_ms, run.witnessed) != (offset_ms, witnessed):
            misplaced = not witnessed and run.last_seq is not None
            self._store.save_run(run, move_up_to_ms=arrival_ms if misplaced else None)
        return run

    def _probe(self, topic: Topic, arrival_ms: int) -> Probe:
        name = f"{topic.site}/{topic.device}"
        if (probe := self.probes.get(name)) is None:
            _check_room(len(self.probes))
            probe = self.probes[name] = Probe(name, arrival_ms)
        probe.heard_ms = arrival_ms
        return probe

    def _input(self, probe: Probe, name: str) -> FleetInput:
        if (item := probe.inputs.get(name)) is None:
            _check_room(len(self.inputs))
            item = FleetInput(f"{probe.name}/{name}", probe, probe.info.default if probe.info else Place())
            probe.inputs[name] = self.inputs[item.name] = item
            self._store.save_presence(item.name, None)
            if probe.info and not probe.info.inputs:
                self._store.save_place(item.name, probe.heard_ms, probe.heard_ms, item.place)
            self.rearranged = True
        return item

    @staticmethod
    def _is_retired(probe: Probe, input_name: str | None) -> bool:
        """Say whether the probe lists its inputs, and this one is no longer among them."""
        return bool(probe.info and probe.info.inputs and input_name not in probe.info.inputs)

    def _remove(self, item: FleetInput, time_ms: int) -> None:
        self._store.save_presence(item.name, time_ms)
        del self.inputs[item.name], item.probe.inputs[item.name.rpartition("/")[2]]
        self._store.release(f"{ROOT}/{item.name}")
        self.rearranged = True

    def _forget(self, probe: Probe, time_ms: int) -> None:
        for item in list(probe.inputs.values()):
            self._remove(item, time_ms)
        del self.probes[probe.name]
        self._store.release(f"{ROOT}/{probe.name}")


def _is_newest(item: FleetInput, run: Run, seq: int, time_ms: int) -> bool:
    latest = item.latest
    if latest is not None and latest.run.id == run.id:
        return seq > latest.seq
    if run.boot == item.probe.boot:
        return True
    if run.by_uptime and item.probe.boot is not None:
        # This is the spool of a run that has ended; a sender with an uptime introduces each new run.
        return False
    return latest is None or time_ms >= latest.time_ms


def _check_room(count: int) -> None:
    if count >= MAX_INPUTS:
        raise Skipped("fleet_full", f"one monitor follows at most {MAX_INPUTS:,} inputs; split the fleet with --site")
