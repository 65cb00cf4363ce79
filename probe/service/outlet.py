"""Stamps and numbers what the inputs find, and hands it to every sink."""

import logging
import threading
from collections.abc import Sequence

from probe.measurement import AlarmName, Measurement
from probe.meter.alarms import Change
from probe.service.clock import Clock
from probe.telemetry.messages import Alarm, Message, Report, Sink

_log = logging.getLogger(__name__)


class Outlet:
    """Safe to call from every input's thread; each sink gets reports in the order of `seq`."""

    def __init__(self, clock: Clock, sinks: Sequence[Sink]) -> None:
        self._clock = clock
        self._sinks = sinks
        self._lock = threading.RLock()
        self._seq = 0

    def send(self, message: Message) -> None:
        with self._lock:
            for sink in self._sinks:
                sink.send(message)

    def report(self, input_name: str, measurement: Measurement, raised: Sequence[AlarmName]) -> None:
        with self._lock:
            stamp, alarms = self._clock.stamp(), ",".join(raised) or None
            self.send(Report(stamp=stamp, seq=self._seq, input=input_name, measurement=measurement, alarms=alarms))
            self._seq += 1

    def alarm(self, input_name: str, change: Change) -> None:
        stamp = self._clock.stamp()
        since_ms = stamp.ts_ms - round(1000 * change.age_s)
        alarm = Alarm(
            stamp=stamp,
            input=input_name,
            name=change.name,
            state="raised" if change.raised else "cleared",
            since_ms=since_ms,
            value=change.value,
        )
        if change.age_s:
            _log.info("%s: alarm %s %s", input_name, alarm.name, alarm.state)
        self.send(alarm)
