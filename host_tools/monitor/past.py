"""The fleet as it was at a moment of the past, in the same form as the present."""

import sqlite3
from dataclasses import replace

from host_tools.monitor.availability import watched_spans
from host_tools.monitor.chains import build_chains
from host_tools.monitor.database import read_mark
from host_tools.monitor.decoding import Reading
from host_tools.monitor.episodes import Episode
from host_tools.monitor.history import readings_at
from host_tools.monitor.incidents import Search, find_incidents
from host_tools.monitor.snapshot import Row, Snapshot
from host_tools.monitor.summaries import HOUR_MS, MINUTE_MS, SCALE, floor_to, read_timeline
from host_tools.monitor.topology import Topology
from host_tools.monitor.tracing import Assessment, State, state_of
from host_tools.monitor.verdicts import short_name

_MAX_INCIDENTS = 10_000
_UNHEARD: tuple[State, None] = ("unknown", None)
_NO_INPUT = Assessment("unknown", "no such input was heard")


def snapshot_at(database: sqlite3.Connection, present: Snapshot, time_ms: int) -> Snapshot:
    """Return `present` with the rows of another time. Where its reports have expired, figures are a summary's mean."""
    watched = {name for name, since, until in watched_spans(database, present.time_ms) if since <= time_ms <= until}
    topology, summaries = Topology(database), _summaries(database, time_ms)
    readings = {name: mean for name, (_, mean) in summaries.items()} | readings_at(database, time_ms)
    places = {name: topology.place(name, time_ms) for name in watched}
    for name in watched & readings.keys():
        if (channel := readings[name].channel) not in (None, places[name].channel):
            places[name] = replace(places[name], channel=channel)
    query = """SELECT episodes.* FROM inputs CROSS JOIN episodes USING (name) WHERE since_ms <= ?
        AND until_ms = (SELECT min(until_ms) FROM episodes WHERE name = inputs.name AND until_ms > ?)"""
    episodes = {row[0]: Episode._make(row) for row in database.execute(query, (time_ms, time_ms))}
    _, incidents = find_incidents(database, time_ms + 1, time_ms + 1, Search(), _MAX_INCIDENTS)
    suspects = {name for incident in incidents if incident.located for name in incident.first_bad}
    rows = []
    for node in (node for root in build_chains(places, {}) for node in root.family()):
        name = node.name
        state, _ = summaries.get(name, _UNHEARD)
        assessment = _assess(episodes.get(name), state) if node.exists else _NO_INPUT
        reading = None if assessment.state == "unknown" else readings.get(name)
        rows.append(Row(name, node, *assessment, name in suspects, reading))
    rows.sort(key=lambda row: row.rank)
    return replace(present, time_ms=time_ms, rows={row.node: row for row in rows}, verdicts=())


def _assess(episode: Episode | None, state: State) -> Assessment:
    if episode is None:
        return Assessment(state, "it was not heard" if state == "unknown" else None)
    if episode.cause == "offline":
        return Assessment("unknown", "it was offline or silent")
    reason = f"at worst, {episode.reason}" if episode.cause in ("mos", "fdr") else episode.reason
    if episode.origin != episode.name:
        reason = f"passed on from {short_name(episode.origin)}"
    return Assessment(state_of(episode.cause), reason)


def _summaries(database: sqlite3.Connection, time_ms: int) -> dict[str, tuple[State, Reading]]:
    """Return the state and mean figures of each input that was heard. An hour knows only its faultless states' sums."""
    by_hour = time_ms < read_mark(database, "minutes_from")
    start_ms = floor_to(time_ms, HOUR_MS if by_hour else MINUTE_MS)
    means = ", ".join(f"round(1.0 * {key}_sum / {key}_count / {SCALE}, 4)" for key in ("mos", "psnr_db", "fdr"))
    query = f"""SELECT name, nullif(channel, ''), nullif(mos_source, ''), nullif(psnr_source, ''), {means},
        {"good_ms > unrated_ms FROM inputs CROSS JOIN hours" if by_hour else "timeline FROM inputs CROSS JOIN minutes"}
        ON input = id AND start_ms = ? ORDER BY good_ms"""
    found: dict[str, tuple[State, Reading]] = {}
    for name, channel, mos_source, psnr_source, mos, psnr_db, fdr, states in database.execute(query, (start_ms,)):
        mean = Reading(
            mos=mos, mos_source=mos_source, psnr_db=psnr_db, psnr_source=psnr_source, fdr=fdr, channel=channel
        )
        if by_hour:
            found[name] = ("good" if states else "unrated", mean)
            continue
        for run in read_timeline(start_ms, states):
            if run.since_ms <= time_ms < run.until_ms:
                found[name] = (run.state, mean)
    return found
