"""Runs every input on a thread of its own, and looks after health, the watchdog and the end."""

import logging
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from cy_kernels.dispatch import simd_path
from probe.config.settings import AlarmSettings, Settings
from probe.errors import InputError
from probe.measurement import AlarmName
from probe.meter.alarms import Change
from probe.service.clock import Clock
from probe.service.input import MeasuredInput
from probe.service.outlet import Outlet
from probe.service.printer import Printer
from probe.service.systemd import notify
from probe.service.usage import CpuShare, resident_mb
from probe.telemetry.messages import Health, Info, Sink
from probe.version import VERSION

if TYPE_CHECKING:
    from probe.service.thumbnails import Thumbnailer
    from probe.telemetry.link import Link

HEALTH_EVERY_S = 10.0
_TICK_S = 0.25
# After a request to stop: how long the inputs, and then the broker, are waited for.
_STOP_PATIENCE_S = 3.0

_log = logging.getLogger(__name__)


class Probe:
    """The whole probe, for checked `settings`. `config_path` is where the console saves them.

    With `check_restart`, the console's `restart` stops it with `restarting` set, unless that call raises `InputError`.
    """

    def __init__(
        self, settings: Settings, config_path: Path | None = None, *, check_restart: Callable[[], None] | None = None
    ) -> None:
        self.restarting = False
        self._check_restart = check_restart
        self._settings = settings
        self._config_path = config_path
        self._clock = Clock()
        self._cpu = CpuShare()
        self._inputs: list[MeasuredInput] = []
        self._link: Link | None = None
        self._stopping = False
        self._ended: queue.SimpleQueue[tuple[MeasuredInput, Exception | None]] = queue.SimpleQueue()

    def stop(self) -> None:
        """Ask `run` to report what it has and return. Safe in a signal handler."""
        self._stopping = True
        for item in self._inputs:
            item.stop()
        if self._link:
            self._link.close_within(_STOP_PATIENCE_S)

    def run(self) -> None:
        """Measure until every input has ended, or until `stop`. An input's `InputError` is raised at the end."""
        with ExitStack() as cleanup:
            with ExitStack() as unstarted:
                for item in self._settings.inputs:
                    self._inputs.append(MeasuredInput(item, self._settings))
                    unstarted.callback(self._inputs[-1].close)
                outlet = self._open_sinks(cleanup)
                unstarted.pop_all()
            cleanup.callback(self.stop)
            for running in self._inputs:
                threading.Thread(target=self._measure, args=(running, outlet), name=running.name, daemon=True).start()
            notify("READY=1")
            failure = self._supervise(outlet)
            if not self.restarting:
                notify("STOPPING=1")
            outlet.send(self._health())
            interrupted = self._stopping
            if self._link and not interrupted:
                self._link.close()
        if failure and not self.restarting:
            raise failure
        if self._link and self._link.lost and not interrupted:
            raise InputError(f"not every report reached the broker: {self._link.state().problem or 'it fell behind'}")

    def _open_sinks(self, cleanup: ExitStack) -> Outlet:
        # The link and the console are imported only when used, for a quick start and a small process.
        sinks: list[Sink] = []
        starts = []
        if self._settings.mqtt.broker is None:
            sinks.append(Printer(sys.stdout))
        else:
            from probe.telemetry.link import Link

            self._link = Link(self._settings, self._clock.stamp)
            cleanup.callback(self._link.close, _STOP_PATIENCE_S)
            for item in self._inputs:
                item.listen(self._link)
            sinks.append(self._link)
            starts.append(self._link.start)
        if self._settings.console.serial is not None:
            from probe.console.console import Console

            state = self._link.state if self._link else None
            console = Console(
                self._settings,
                config_path=self._config_path,
                link_state=state,
                apply_alarms=self._apply,
                restart=self._restart,
            )
            cleanup.callback(console.close)
            sinks.append(console)
            starts.append(console.start)
        outlet = Outlet(self._clock, sinks)
        self._introduce(outlet)
        for start in starts:
            start()
        return outlet

    def _introduce(self, outlet: Outlet) -> None:
        info = Info(
            stamp=self._clock.stamp(),
            version=VERSION,
            simd=simd_path(),
            interval_s=self._settings.interval_s,
            window_s=self._settings.window_s,
            inputs=tuple(item.info for item in self._inputs),
        )
        outlet.send(info)
        # The broker may still hold an alarm that the run before raised.
        for item in self._inputs:
            for name in get_args(AlarmName):
                outlet.alarm(item.name, Change(name, raised=False, age_s=0.0, value=None))

    def _apply(self, alarms: AlarmSettings) -> None:
        for item in self._inputs:
            item.alarms.settings = alarms

    def _restart(self) -> None:
        if self._check_restart is None:
            raise InputError("this probe cannot start itself again")
        self._check_restart()
        self.restarting = True
        self.stop()

    def _measure(self, item: MeasuredInput, outlet: Outlet) -> None:
        failure = None
        try:
            thumbnailer = self._thumbnailer(item)
            for measurement in item.measurements():
                changes = item.judge(measurement)
                for change in changes:
                    outlet.alarm(item.name, change)
                outlet.report(item.name, measurement, item.alarms.raised)
                if thumbnailer and item.frame:
                    raised = [change.name for change in changes if change.raised]
                    for thumbnail in thumbnailer.take(item.frame, raised, self._clock.stamp()):
                        outlet.send(thumbnail)
                if self._link and not item.live and not self._stopping:
                    self._link.keep_pace()
        except Exception as error:
            failure = error
        self._ended.put((item, failure))

    def _thumbnailer(self, item: MeasuredInput) -> "Thumbnailer | None":
        if self._link is None or not self._settings.pictures.enabled:
            return None
        from probe.service.thumbnails import Thumbnailer

        return Thumbnailer(item.name, self._settings.pictures)

    def _supervise(self, outlet: Outlet) -> InputError | None:
        """Wait for the inputs to end. Bad input ends only its own thread; any other error ends the probe."""
        progress = {item: item.progress for item in self._inputs}
        failure: InputError | None = None
        health_due = time.monotonic() + 1.0
        last_calm = time.monotonic()
        while progress and time.monotonic() - last_calm < _STOP_PATIENCE_S:
            try:
                item, error = self._ended.get(timeout=_TICK_S)
            except queue.Empty:
                pass
            else:
                del progress[item]
                if isinstance(error, InputError):
                    failure = error
                    if progress:
                        _log.error("%s has stopped: %s", item.name, error)
                elif error:
                    raise error
            if all(item.progress != seen for item, seen in progress.items()):
                notify("WATCHDOG=1")
                progress = {item: item.progress for item in progress}
            if time.monotonic() >= health_due:
                outlet.send(self._health())
                health_due = time.monotonic() + HEALTH_EVERY_S
            if not self._stopping:
                last_calm = time.monotonic()
        return failure

    def _health(self) -> Health:
        link = self._link.state() if self._link else None
        dropped = [count for item in self._inputs if (count := item.sketch_dropped) is not None]
        return Health(
            stamp=self._clock.stamp(),
            cpu_share=self._cpu.read(),
            memory_mb=resident_mb(),
            frames_skipped=sum(item.frames_skipped for item in self._inputs),
            spool_depth=link.spool_depth if link else None,
            reports_dropped=link.reports_dropped if link else None,
            sketch_dropped=sum(dropped) if dropped else None,
        )
