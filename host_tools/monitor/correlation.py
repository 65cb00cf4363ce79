"""Puts episodes together: those from one origin into a fault, and faults that begin together into one incident.

Faults can be one incident only within a *family*: picture faults directly behind one probe, absences at one site, or
lost evidence on one channel.

An outage ends with the last report that measured it, not when its alarm clears. Lost evidence makes an incident only
from 5 s on.
"""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, get_args

from host_tools.monitor.chains import Node
from host_tools.monitor.decoding import Reading
from host_tools.monitor.episodes import Episode, Symptom, read_episodes
from host_tools.monitor.history import readings_at
from host_tools.monitor.incidents import Incident, SymptomSpan
from host_tools.monitor.judge import DEFAULT_WINDOW_S, SHARED
from host_tools.monitor.pictures import pin_pictures
from host_tools.monitor.symptoms import OUTAGES, defect_of
from host_tools.monitor.topology import Topology

Kind = Literal["picture", "evidence", "offline"]

# A fault that returns within this time continues its incident.
RESUME_MS = 10_000
# Anything shorter is only errored time. The alarm of a lost lock outlasts a picture fault by some seconds.
_SHORTEST_MS: dict[Kind, int] = {"picture": 1800, "evidence": 5000, "offline": 1800}
# One fault takes different receivers' MOS past the limit up to a window apart.
_TOGETHER_MS = round(1000 * DEFAULT_WINDOW_S)
_OFFLINE_TOGETHER_MS = 3000


def update_incidents(database: sqlite3.Connection, topology: Topology, now_ms: int) -> None:
    """Bring faults and incidents up to date with the episodes, in the caller's transaction."""
    beginnings: dict[str, set[int]] = defaultdict(set)
    for origin, since_ms, until_ms in database.execute("SELECT * FROM changed_origins").fetchall():
        for kind in get_args(Kind):
            for family, begin_ms in _rewrite_faults(database, topology, origin, kind, since_ms, until_ms):
                beginnings[family].add(begin_ms)
    database.execute("DELETE FROM changed_origins")
    old: dict[int, Incident] = {}
    new: list[tuple[str, Incident]] = []
    for family, times_ms in beginnings.items():
        for span_ms in _spans_to_regroup(database, family, times_ms):
            within = "WHERE family = ? AND since_ms BETWEEN ? AND ?"
            rows = database.execute(f"SELECT id, incident FROM incidents {within}", (family, *span_ms))
            old.update({number: Incident.from_json(text, number) for number, text in rows})
            rows = database.execute(f"SELECT fault FROM faults {within} ORDER BY since_ms, origin", (family, *span_ms))
            faults = [Incident.from_json(text) for (text,) in rows]
            new += ((family, incident) for incident in _group(database, topology, faults))
    _replace_incidents(database, old, new, now_ms)


def _kind(cause: Symptom) -> Kind:
    return "offline" if cause == "offline" else "evidence" if cause == "evidence_lost" else "picture"


def _rewrite_faults(
    database: sqlite3.Connection, topology: Topology, origin: str, kind: Kind, since_ms: int, until_ms: int
) -> list[tuple[str, int]]:
    """Redo an origin's faults around a span. Return the family and beginning of each that has come, gone or changed."""
    near = "FROM faults WHERE origin = ? AND kind = ? AND until_ms >= ? AND since_ms <= ?"
    around = (origin, kind, since_ms - RESUME_MS, until_ms + RESUME_MS)
    old = set(database.execute(f"SELECT family, since_ms, until_ms, fault {near}", around))
    span_ms = (min([around[2], *(row[1] for row in old)]), max([around[3], *(row[2] for row in old)]))
    # The origin's own episodes count too: a fault from upstream may hide its own for a while.
    episodes = {
        *read_episodes(database, "origin", origin, *span_ms),
        *read_episodes(database, "name", origin, *span_ms),
    }
    new = {
        (_family(topology, fault), fault.since_ms, fault.until_ms, fault.to_json())
        for fault in _faults(origin, kind, [episode for episode in episodes if _kind(episode.cause) == kind])
    }
    if new != old:
        database.execute(f"DELETE {near}", around)
        database.executemany("INSERT INTO faults VALUES (?, ?, ?, ?, ?, ?)", [(origin, kind, *row) for row in new])
    return [row[:2] for row in new ^ old]


def _faults(origin: str, kind: Kind, episodes: list[Episode]) -> Iterator[Incident]:
    spells: list[list[Episode]] = []
    end_ms = 0
    for episode in sorted(episodes, key=lambda episode: (episode.since_ms, episode.name)):
        if not spells or episode.since_ms > end_ms + RESUME_MS:
            spells.append([])
        spells[-1].append(episode)
        end_ms = max(end_ms, episode.until_ms)
    for spell in spells:
        caused = [episode for episode in spell if episode.origin == origin]
        if own := [episode for episode in caused if episode.name == origin]:
            fault = _combine([_as_incident(episode) for episode in caused], _as_incident(_most_telling(own)))
            if fault.until_ms - fault.since_ms >= _SHORTEST_MS[kind]:
                yield replace(fault, first_bad=(origin,))


def _most_telling(episodes: list[Episode]) -> Episode:
    """Return the worst episode of the worst outage, or else of the symptom and blame that lasted longest."""
    lengths_ms: Counter[tuple[str | None, ...]] = Counter()
    for episode in episodes:
        lengths_ms[episode.cause, episode.witness, episode.doubt] += episode.until_ms - episode.since_ms
    return min(episodes, key=lambda e: (_outage_rank(e.cause), -lengths_ms[e.cause, e.witness, e.doubt], e.merit))


def _outage_rank(cause: Symptom) -> int:
    return next((rank for rank, outage in enumerate(OUTAGES) if outage == cause), len(OUTAGES))


def _as_incident(episode: Episode) -> Incident:
    return Incident(
        since_ms=episode.since_ms,
        until_ms=episode.until_ms,
        ongoing=bool(episode.ongoing),
        cause=episode.cause,
        reason=episode.reason,
        damage=episode.damage,
        symptoms=(SymptomSpan(episode.cause, episode.since_ms, episode.until_ms),),
        worst_mos=episode.mos,
        mos_source=episode.mos_source,
        worst_fdr=episode.fdr,
        channel=episode.channel,
        last_good=episode.witness,
        first_bad=(episode.origin,),
        doubt=episode.doubt,
        inputs=(episode.name,),
    )


def _combine(parts: Sequence[Incident], lead: Incident) -> Incident:
    """Return the incident that spans all `parts`, with the cause and the blame of `lead`."""
    symptoms: dict[Symptom, SymptomSpan] = {}
    for cause, since_ms, until_ms in (symptom for part in parts for symptom in part.symptoms):
        _, first_ms, last_ms = symptoms.get(cause, (cause, since_ms, until_ms))
        symptoms[cause] = SymptomSpan(cause, min(first_ms, since_ms), max(last_ms, until_ms))
    lowest = min(parts, key=lambda part: part.worst_mos or 6.0)
    return replace(
        lead,
        since_ms=min(part.since_ms for part in parts),
        until_ms=max(part.until_ms for part in parts),
        ongoing=any(part.ongoing for part in parts),
        symptoms=tuple(sorted(symptoms.values(), key=lambda symptom: (symptom.since_ms, symptom.cause))),
        worst_mos=lowest.worst_mos,
        mos_source=lowest.mos_source,
        worst_fdr=max((part.worst_fdr for part in parts if part.worst_fdr is not None), default=None),
        channel=lead.channel if all(part.channel in (None, lead.channel) for part in parts) else None,
        first_bad=tuple(sorted({name for part in parts for name in part.first_bad})),
        inputs=tuple(sorted({name for part in parts for name in part.inputs})),
    )


def _family(topology: Topology, fault: Incident) -> str:
    origin = fault.first_bad[0]
    if fault.cause == "offline":
        return f"offline/{origin.partition('/')[0]}"
    if fault.cause == "evidence_lost":
        return f"evidence/{fault.channel or origin}"
    parent = _upstream(topology, fault)
    return f"after/{parent.name}/{fault.channel or ''}/{defect_of(fault.cause)}" if parent else f"at/{origin}"


def _upstream(topology: Topology, fault: Incident) -> Node | None:
    node = topology.nodes(fault.since_ms).get(fault.first_bad[0])
    return node and node.tuned_to(fault.channel).parent


def _spans_to_regroup(database: sqlite3.Connection, family: str, times_ms: set[int]) -> Iterator[tuple[int, int]]:
    """Yield spans that hold the beginnings `times_ms`, and have no other of the family near either end."""
    query = "SELECT min(since_ms), max(since_ms) FROM faults WHERE family = ? AND since_ms BETWEEN ? AND ?"
    waiting = sorted(times_ms, reverse=True)
    while waiting:
        span_ms, grown_ms = None, (waiting[-1], waiting[-1])
        while grown_ms != span_ms:
            span_ms = grown_ms
            first_ms, last_ms = span_ms[0] - _TOGETHER_MS, span_ms[1] + _TOGETHER_MS
            near_ms = [ms for ms in database.execute(query, (family, first_ms, last_ms)).fetchone() if ms is not None]
            while waiting and waiting[-1] <= last_ms:
                near_ms.append(waiting.pop())
            grown_ms = (min([span_ms[0], *near_ms]), max([span_ms[1], *near_ms]))
        yield grown_ms


def _group(database: sqlite3.Connection, topology: Topology, faults: list[Incident]) -> Iterator[Incident]:
    """Yield the incidents that the faults of one family make, which are given in the order of their beginnings."""
    clusters: list[list[Incident]] = []
    for fault in faults:
        together_ms = _OFFLINE_TOGETHER_MS if fault.cause == "offline" else _TOGETHER_MS
        if not clusters or fault.since_ms - clusters[-1][0].since_ms > together_ms:
            clusters.append([])
        clusters[-1].append(fault)
    for cluster in clusters:
        if len(cluster) > 1 and (_kind(cluster[0].cause) != "picture" or _is_common(database, topology, cluster)):
            yield _combine(cluster, min(cluster, key=lambda fault: (_outage_rank(fault.cause), fault.worst_mos or 6.0)))
        else:
            yield from cluster


def _is_common(database: sqlite3.Connection, topology: Topology, cluster: list[Incident]) -> bool:
    """Say whether the faults affect most of the inputs that were heard on their channel, directly behind upstream."""
    time_ms, channel = cluster[-1].since_ms, cluster[-1].channel
    if (parent := _upstream(topology, cluster[-1])) is None:
        return False
    beside = [*parent.children, *parent.followers]
    if channel and not all(node.channel for node in beside):
        readings = readings_at(database, time_ms)
        beside = [node for node in beside if (node.channel or readings.get(node.name, Reading()).channel) == channel]
    query = """SELECT count(*) FROM inputs
        WHERE name IN (SELECT value FROM json_each(:names)) AND first_ms <= :time AND coalesce(removed_ms > :time, 1)
        AND NOT EXISTS (SELECT 1 FROM episodes
            WHERE episodes.name = inputs.name AND until_ms > :time AND since_ms <= :time AND cause = 'offline')"""
    names = json.dumps([node.name for node in beside])
    (heard,) = database.execute(query, {"names": names, "time": time_ms}).fetchone()
    return bool(len(cluster) >= SHARED * heard)


def _replace_incidents(
    database: sqlite3.Connection, old: dict[int, Incident], new: list[tuple[str, Incident]], now_ms: int
) -> None:
    """An incident keeps the `id` of the first that it overlaps at one of its inputs, so that links to it last."""
    earlier: dict[str, list[Incident]] = defaultdict(list)
    for incident in old.values():
        for name in incident.inputs:
            earlier[name].append(incident)
    for family, incident in sorted(new, key=lambda pair: pair[1].since_ms):
        overlapping = (
            other.id
            for name in incident.inputs
            for other in earlier.get(name, ())
            if other.id in old
            and _kind(other.cause) == _kind(incident.cause)
            and other.since_ms < incident.until_ms
            and incident.since_ms < other.until_ms
        )
        number = min(overlapping, default=None)
        if number is not None and old.pop(number) == replace(incident, id=number):
            continue
        upsert = """INSERT INTO incidents VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET
            family = excluded.family, since_ms = excluded.since_ms, until_ms = excluded.until_ms,
            words = excluded.words, incident = excluded.incident"""
        times_ms = (incident.since_ms, incident.until_ms, now_ms)
        database.execute(upsert, (number, family, *times_ms, incident.words, incident.to_json()))
        pin_pictures(database, incident)
    database.executemany("DELETE FROM incidents WHERE id = ?", [(number,) for number in old])
