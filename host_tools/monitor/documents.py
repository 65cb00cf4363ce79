"""The JSON documents of the API. As in the probe's messages, what is not known is left out.

A probe has `name`, `site`, `device`, `input`, `channel`, `upstream`, `state`, `reason`, `suspect_link`, `silenced`,
`last_report_ms`, `clock_error_ms`, `version`, `simd`, `interval_s`, `health` and the figures of its latest report. Its
`note` says why the upstream that it names is not used. A probe of the past has no health, versions or raised alarms.

docs/monitor-api.md lists the keys that verdicts and incidents share. A verdict also has:

- `scope`: `receiver`, `shared` by several inputs, or `undetermined` if the neighbours are silent or unrated.
- `video_time_s`: where it was named, in a chain that reads files.

An incident also has:

- `id`, which stays as it grows, and goes if late reports undo it or make it part of another.
- `ongoing`. While that is true, `until_ms` is when it was last seen.
- `symptoms`: each `cause` that was seen, with its first `since_ms` and last `until_ms`. The incident's own `cause` is
  its worst outage, or else the symptom that lasted longest.
- `worst_mos`, `mos_source`, `worst_fdr`: the worst figures at any of its inputs.
- `inputs`: those that show it. The route `incidents` lists the first 100, here and in `first_bad`.
- `notes`: the acknowledgements, each with `time_ms` and `note`.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from host_tools.monitor.chains import Node
from host_tools.monitor.incidents import Incident
from host_tools.monitor.pictures import PictureRef
from host_tools.monitor.snapshot import OUTCOMES, STATES, Row, Snapshot
from host_tools.monitor.verdicts import Verdict
from probe.version import VERSION

Document = dict[str, Any]


def without_nulls(document: Mapping[str, Any]) -> Document:
    """Leave out the keys that have no value."""
    return {key: value for key, value in document.items() if value is not None}


def status(snapshot: Snapshot) -> Document:
    """The monitor's own state, and how many inputs are in each state."""
    states = Counter(row.state for row in snapshot.inputs())
    return without_nulls(
        {
            "version": VERSION,
            "time_ms": snapshot.time_ms,
            "connected": snapshot.connected,
            "problem": snapshot.problem,
            "webhook_problem": snapshot.webhook_problem,
            "history_behind_ms": snapshot.behind_ms,
            "states": {state: states[state] for state in STATES},
            "messages": {outcome: snapshot.counts.get(outcome, 0) for outcome in OUTCOMES},
            "reports_missed": snapshot.counts.get("missed", 0),
        }
    )


def verdict(record: Verdict, standing_in: Snapshot | None = None) -> Document:
    """One verdict."""
    return without_nulls(asdict(record) | {"silenced": (standing_in and standing_in.is_silenced(record)) or None})


def incident(record: Incident, now_ms: int, most_inputs: int | None = None) -> Document:
    """One incident. While an absence goes on, it lasts until now."""
    keys = ("id", "since_ms", "ongoing", "cause", "damage", "text", "channel", "last_good", "located")
    symptoms = [symptom._replace(until_ms=min(symptom.until_ms, now_ms))._asdict() for symptom in record.symptoms]
    return without_nulls(
        {
            **{key: getattr(record, key) for key in (*keys, "worst_mos", "mos_source", "worst_fdr")},
            "until_ms": min(record.until_ms, now_ms),
            "symptoms": symptoms,
            "first_bad": record.first_bad[:most_inputs],
            "inputs": record.inputs[:most_inputs],
            "affected": len(record.inputs),
        }
    )


def picture(record: PictureRef) -> Document:
    """What a picture is of; the route `picture` gives it by its `id`."""
    return without_nulls(record._asdict())


def probe(row: Row) -> Document:
    """One input, with the figures of its latest report unless it is unknown."""
    site, device, input_name = row.name.split("/")
    return without_nulls(
        {
            "name": row.name,
            "site": site,
            "device": device,
            "input": input_name,
            "upstream": row.node.parent and row.node.parent.name,
            "state": row.state,
            "reason": row.reason,
            "note": row.node.note,
            "suspect_link": row.suspect,
            "last_report_ms": row.last_report_ms,
            "clock_error_ms": row.clock_error_ms,
            "version": row.info and row.info.version,
            "simd": row.info and row.info.simd,
            "interval_s": row.info and row.info.interval_s,
            **(row.reading._asdict() if row.reading else {}),
            "channel": row.node.channel,
            "silenced": row.silenced or None,
            "health": row.health and without_nulls(row.health._asdict()),
        }
    )


def matching(snapshot: Snapshot, search: str) -> list[Row]:
    """The inputs, worst first, whose name, channel, state or alarms hold every word of `search`."""
    words = search.casefold().split()

    def matches(row: Row) -> bool:
        text = " ".join((row.name, row.node.channel or "", row.state, *(name for name, _ in row.alarms))).casefold()
        return all(word in text for word in words)

    return [row for row in snapshot.inputs() if matches(row)] if words else snapshot.inputs()


def in_steady_order(rows: list[Row]) -> list[Row]:
    """Worst state first, and within a state by name, since an order by figures would shuffle a page every second."""
    return sorted(rows, key=lambda row: (STATES.index(row.state), row.name))


def alarms(rows: list[Row]) -> list[Document]:
    """The raised alarms, newest first. Those of unknown inputs are `stale`, and come last."""
    raised = [
        {"probe": row.name, "name": name, "stale": row.state == "unknown", **without_nulls(alarm._asdict())}
        for row in rows
        for name, alarm in row.alarms
    ]
    return sorted(raised, key=lambda alarm: (alarm["stale"], -alarm["since_ms"]))


def chains(snapshot: Snapshot, rows: list[Row], limit: int, branches: int) -> Document:
    """The chains that hold any of `rows`, as trees, worst first.

    A node lists its `branches` worst children, and counts by state the inputs that this leaves out.
    """
    order: dict[Node, int] = {}
    for position, row in enumerate(in_steady_order(rows)):
        for node in (row.node, *row.node.ancestors()):
            if order.setdefault(node, position) != position:
                break

    def tree(node: Node) -> Document:
        row = snapshot.rows[node]
        children = sorted(node.children, key=lambda child: order.get(child, len(rows)))
        hidden = Counter(snapshot.rows[member].state for child in children[branches:] for member in child.family())
        own = probe(row) if node.exists else {"name": node.name, "state": row.state, "reason": row.reason}
        return {
            **own,
            "children": [tree(child) for child in children[:branches]],
            "not_listed": {state: hidden[state] for state in STATES if hidden[state]},
        }

    roots = [node for node in order if node.parent is None and node.children]
    listed = [without_nulls({"channel": root.channel, "root": tree(root)}) for root in roots[:limit]]
    return {"total": len(roots), "chains": listed}
