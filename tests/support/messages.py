"""The probe's messages, made up for tests of the sinks."""

import time

from probe.measurement import Measurement
from probe.telemetry.messages import Alarm, Health, Info, Report, Stamp

_STARTED = time.monotonic()


def stamp(boot="b00t"):
    return Stamp(ts_ms=int(time.time() * 1000), boot=boot, uptime_ms=int((time.monotonic() - _STARTED) * 1000))


def report(seq, *, boot="b00t", input="main", alarms=None, **measured):
    measurement = Measurement(**{"video_time_s": float(seq), "duration_s": 1.0, "frames": 25, **measured})
    return Report(stamp=stamp(boot), seq=seq, input=input, measurement=measurement, alarms=alarms)


def alarm(name, state, *, age_s=0, value=None):
    now = stamp()
    return Alarm(stamp=now, input="main", name=name, state=state, since_ms=now.ts_ms - 1000 * age_s, value=value)


def info():
    return Info(stamp=stamp(), version="0.1.0", simd="scalar", interval_s=1.0, window_s=10.0, inputs=())


def health():
    return Health(stamp=stamp(), cpu_share=0.12, memory_mb=41.0, frames_skipped=3)
