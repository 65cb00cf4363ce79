"""Announces incidents to a webhook. What is due follows from the database, so a restart loses no announcement."""

import json
import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from host_tools.monitor import documents
from host_tools.monitor.annotations import is_incident_silenced, is_silenced, read_silences
from host_tools.monitor.correlation import RESUME_MS
from host_tools.monitor.database import advance_mark, open_for_annotating, open_for_reading, read_mark
from host_tools.monitor.incidents import Incident
from host_tools.monitor.snapshot import Snapshot
from host_tools.monitor.summaries import DAY_MS
from probe.errors import InputError
from probe.telemetry.state import LONGEST_DELAY_S
from probe.version import VERSION

Event = Literal["opened", "closed", "withdrawn"]

# An incident's blame settles once every probe of its chain has told of the moment.
SETTLE_MS = 3000
# When the broker returns, each probe takes up to its longest delay to log in again and fill its gap.
_REJOIN_MS = round(1000 * LONGEST_DELAY_S) + 10_000
_LOOK_EVERY_S = 1.0
_LONGEST_RETRY_S = 60.0
_TIMEOUT_S = 10.0
_GIVE_UP_MS = DAY_MS
# The statuses by which a receiver refuses this one message, and not the sender.
_REFUSALS = (400, 413, 422)

_log = logging.getLogger(__name__)


def check_url(url: str) -> None:
    """Raise `InputError` unless a webhook can be at `url`. The message leaves it out, as it may hold a secret."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and parts.username is None
    except ValueError:
        usable = False
    if not (usable and all("!" <= character <= "~" for character in url)):
        raise InputError("the webhook must be one http:// or https:// URL in ASCII, with no space, user or password")


class Webhook:
    """Have a thread call `run`. `problem` says why the last announcement failed, until one succeeds."""

    def __init__(self, url: str, database: Path, snapshot: Callable[[], Snapshot]) -> None:
        self.problem: str | None = None
        self._url, self._database, self._snapshot = urlsplit(url), database, snapshot
        self._stopping = threading.Event()
        with open_for_annotating(database) as connection:
            # What was over before there was a webhook is not announced.
            if not read_mark(connection, "webhook_from"):
                advance_mark(connection, "webhook_from", snapshot().time_ms)

    def stop(self) -> None:
        """Make `run` return."""
        self._stopping.set()

    def run(self) -> None:
        """Work until `stop`. After a failure it tries again, at first soon and then once a minute."""
        delay_s = _LOOK_EVERY_S
        while not self._stopping.wait(delay_s):
            delay_s = _LOOK_EVERY_S if self.announce() else min(2 * delay_s, _LONGEST_RETRY_S)

    def announce(self) -> bool:
        """Send all that is due, oldest first, and say whether that worked."""
        snapshot = self._snapshot()
        try:
            with open_for_reading(self._database) as database:
                due = sorted(_due(database, snapshot), key=lambda pair: pair[1].since_ms)
            for event, incident in due:
                if self._stopping.is_set():
                    break
                self._post({"event": event, "incident": documents.incident(incident, snapshot.time_ms)})
                with open_for_annotating(self._database) as database:
                    row = (incident.id, event, min(incident.until_ms, snapshot.time_ms), incident.to_json())
                    database.execute("REPLACE INTO notices VALUES (?, ?, ?, ?)", row)
        except (OSError, HTTPException, sqlite3.Error, UnicodeError) as error:
            problem = f"the webhook at {self._url.hostname} fails ({error}); it is tried again"
            if problem != self.problem:
                _log.warning("%s", problem)
            self.problem = problem
            return False
        self.problem = None
        return True

    def _post(self, message: dict[str, object]) -> None:
        url = self._url
        connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
        headers = {"Content-Type": "application/json", "User-Agent": f"vqprobe/{VERSION}"}
        with closing(connect(url.netloc, timeout=_TIMEOUT_S)) as connection:
            connection.request("POST", f"{url.path or '/'}?{url.query}".rstrip("?"), json.dumps(message), headers)
            status = connection.getresponse().status
        if status in _REFUSALS:
            _log.warning("the webhook at %s refused an announcement with status %d", url.hostname, status)
        elif not 200 <= status < 300:
            raise HTTPException(f"status {status}")


def _due(database: sqlite3.Connection, snapshot: Snapshot) -> Iterator[tuple[Event, Incident]]:
    now_ms = snapshot.time_ms
    oldest_ms = max(read_mark(database, "webhook_from"), now_ms - _GIVE_UP_MS)
    # While a replay is being summarised, the past may still change.
    settled = now_ms - read_mark(database, "backlog_seen") > SETTLE_MS and snapshot.listening_ms > 0
    silences = read_silences(database, oldest_ms)
    query = """SELECT id, incidents.incident, found_ms, event FROM incidents LEFT JOIN notices USING (id)
        WHERE incidents.until_ms >= :oldest
        AND (event IS NOT 'closed' OR incidents.until_ms > notices.until_ms + :resume)"""
    for number, text, found_ms, told in database.execute(query, {"oldest": oldest_ms, "resume": RESUME_MS}):
        incident = Incident.from_json(text, number)
        if told == "opened":
            if settled and not incident.ongoing and now_ms - incident.until_ms > RESUME_MS:
                yield "closed", incident
        elif (
            now_ms - found_ms >= SETTLE_MS
            and (incident.ongoing or settled)
            and (incident.cause != "offline" or snapshot.listening_ms > _REJOIN_MS)
            and not is_incident_silenced(silences, incident, now_ms)
            and not (incident.ongoing and is_silenced(silences, incident.first_bad, incident.channel, now_ms))
        ):
            yield "opened", incident
    query = "SELECT id, incident FROM notices WHERE event = 'opened' AND id NOT IN (SELECT id FROM incidents)"
    for number, text in database.execute(query):
        yield "withdrawn", Incident.from_json(text, number)
