"""The fleet at one moment, for the page, the API and Prometheus. Nothing in it changes, so any thread may read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

from host_tools.monitor.annotations import Silence, is_silenced
from host_tools.monitor.chains import Node
from host_tools.monitor.decoding import Health, Info, Reading
from host_tools.monitor.fleet import RaisedAlarm
from host_tools.monitor.judge import Judgement
from host_tools.monitor.tracing import Assessment, State
from host_tools.monitor.verdicts import Verdict

STATES: tuple[State, ...] = get_args(State)
OUTCOMES = ("stored", "duplicate", "junk", "oversized", "future_schema", "fleet_full", "too_fast")


class Row(NamedTuple):
    """One input. `reading` and `health` are None while it is unknown; `suspect` marks the link into it."""

    name: str
    node: Node
    state: State
    reason: str | None
    suspect: bool
    reading: Reading | None = None
    last_report_ms: int | None = None
    clock_error_ms: int | None = None
    info: Info | None = None
    health: Health | None = None
    alarms: tuple[tuple[str, RaisedAlarm], ...] = ()
    silenced: bool = False

    @property
    def rank(self) -> tuple[int, float, float, str]:
        """Sorts the worst first. Within a state, each kind of figure is in its own order."""
        reading = self.reading or Reading()
        mos = None if reading.mos_source == "marker" else reading.mos
        # After every MOS from a reference or a sketch come the estimates from markers, and then bare FDRs.
        return STATES.index(self.state), mos or 5 + (reading.mos or 6), -(reading.fdr or 0), self.name


@dataclass(frozen=True, slots=True)
class Snapshot:
    """`rows` are worst first. `problem` says why the monitor is not receiving or not storing.

    It is `hearing` unless no message has come since its login. It has heard every message of the last `listening_ms` as
    it came, and `behind_ms` is the age of the oldest report that waits to be summarised.
    """

    time_ms: int
    rows: Mapping[Node, Row] = field(default_factory=dict)
    verdicts: tuple[Verdict, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    connected: bool = False
    storing: bool = True
    problem: str | None = None
    hearing: bool = True
    listening_ms: int = 0
    behind_ms: int = 0
    silences: Sequence[Silence] = ()
    webhook_problem: str | None = None

    def is_silenced(self, verdict: Verdict) -> bool:
        """Say whether a fault enters only by inputs that are under a silence."""
        return is_silenced(self.silences, verdict.first_bad, verdict.channel, self.time_ms)

    def inputs(self) -> list[Row]:
        """The rows of the inputs that exist, which leaves out those only named as an upstream."""
        return [row for row in self.rows.values() if row.node.exists]


def survey(
    judgements: Mapping[Node, Judgement], now_ms: int, silences: Sequence[Silence] = ()
) -> tuple[dict[Node, Row], tuple[Verdict, ...]]:
    """Return a row for every node, worst first, and the verdicts, widest first."""
    verdicts = [verdict for judgement in judgements.values() for verdict in judgement.verdicts.values()]
    suspects = {name for verdict in verdicts if verdict.located for name in verdict.first_bad}
    rows = [
        _row(node, judgement.assessments.get(node), node.name in suspects, now_ms)
        for root, judgement in judgements.items()
        for node in root.family()
    ]
    if standing := [silence for silence in silences if silence.since_ms <= now_ms]:
        probes, channels = {silence.probe for silence in standing}, {silence.channel for silence in standing} - {None}
        for index, row in enumerate(rows):
            if row.name in probes or row.name.rpartition("/")[0] in probes or row.node.channel in channels:
                rows[index] = row._replace(silenced=True)
    rows.sort(key=lambda row: row.rank)
    verdicts.sort(key=lambda verdict: (-verdict.affected, verdict.since_ms, verdict.first_bad))
    return {row.node: row for row in rows}, tuple(verdicts)


def _row(node: Node, assessment: Assessment | None, suspect: bool, now_ms: int) -> Row:
    item = node.input
    if item is None:
        return Row(node.name, node, "unknown", "no such input is heard, or its probe has several", False)
    probe, reading = item.probe, item.reading(now_ms)
    if assessment is None:
        silence = "it is silent" if item.latest else "it has not reported"
        reason = "it is offline" if probe.offline else "it waits for the rest of its chain" if reading else silence
        assessment, reading = Assessment("unknown", reason), None
    return Row(
        node.name,
        node,
        *assessment,
        suspect,
        reading,
        item.latest.time_ms if item.latest else None,
        probe.clock_error_ms,
        probe.info,
        probe.health if reading else None,
        tuple(item.alarms.items()),
    )
