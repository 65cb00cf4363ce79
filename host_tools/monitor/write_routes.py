"""The routes by which operators acknowledge incidents and silence probes or channels."""

from pathlib import Path

from host_tools.monitor import annotations, documents
from host_tools.monitor.clocks import now_ms
from host_tools.monitor.database import open_for_annotating
from host_tools.monitor.history_routes import existing_incident
from host_tools.monitor.parameters import MAX_TIME_MS, NotFound, Parameters
from host_tools.monitor.responses import Answer
from probe.errors import InputError
from probe.telemetry.topics import MAX_NAME_LENGTH


class WriteRoutes:
    """Each method is a route; docs/monitor-api.md describes them."""

    def __init__(self, database: Path) -> None:
        self._database = database

    def acknowledge(self, parameters: Parameters) -> Answer:
        note = parameters.text("note", annotations.MAX_NOTE_LENGTH) or ""
        with open_for_annotating(self._database) as database:
            incident = existing_incident(database, parameters)
            annotations.acknowledge(database, incident, note, now_ms())
            return {"notes": [each._asdict() for each in annotations.read_notes(database, incident)]}

    def silence(self, parameters: Parameters) -> Answer:
        if ("until_ms" in parameters) == ("duration_s" in parameters):
            raise InputError("give either until_ms or duration_s")
        since_ms = parameters.whole("since_ms", now_ms(), 0, MAX_TIME_MS)
        if "until_ms" in parameters:
            until_ms = parameters.whole("until_ms", None, 0, MAX_TIME_MS)
        else:
            until_ms = since_ms + 1000 * parameters.whole("duration_s", None, 1, annotations.MAX_SILENCE_DAYS * 86_400)
        probe = parameters.probe() if "probe" in parameters else None
        channel, note = (
            parameters.text("channel", MAX_NAME_LENGTH),
            parameters.text("note", annotations.MAX_NOTE_LENGTH),
        )
        with open_for_annotating(self._database) as database:
            silence = annotations.Silence(0, since_ms, until_ms, probe, channel, note)
            return documents.without_nulls(annotations.add_silence(database, silence, now_ms())._asdict())

    def end_silence(self, parameters: Parameters) -> Answer:
        with open_for_annotating(self._database) as database:
            if not annotations.end_silence(database, number := parameters.whole("id", None, 1, MAX_TIME_MS), now_ms()):
                raise NotFound(f"there is no silence {number}")
        return {}
