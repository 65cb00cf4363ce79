"""Asks a broker whether the probe may publish. MQTT 3.1.1 acknowledges even what an access list bars; MQTT 5 tells."""

import os
from contextlib import closing
from dataclasses import replace

from probe.config.settings import Settings
from probe.errors import InputError
from probe.telemetry.connection import Connection, Publication, Waker
from probe.telemetry.failures import LinkError, Refusal
from probe.telemetry.topics import ONLINE, Topic


def may_publish(settings: Settings) -> bool | None:
    """Say `online` once more, on a second connection in MQTT 5. Return None if the broker will not tell."""
    trial = replace(settings.mqtt, protocol="5", client_id=f"vqprobe-trial-{os.urandom(4).hex()}")
    status = Publication(str(Topic(settings.site, settings.device, "status")), ONLINE)
    try:
        with closing(Waker()) as waker, Connection(trial, waker, lambda _: None, will=None, persistent=False) as link:
            link.publish([status])
            link.disconnect()
    except Refusal:
        # An access list may go by a client identifier that was chosen for it, which the trial cannot borrow.
        return False if settings.mqtt.client_id is None else None
    except (LinkError, InputError):
        return None
    return True
