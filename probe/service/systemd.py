"""Tells systemd that the probe is up and making progress (the sd_notify protocol)."""

import logging
import os

_log = logging.getLogger(__name__)


def notify(state: str) -> None:
    """Send `state`, such as `READY=1`, if a service manager is listening."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    import socket  # Only a service needs it.

    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as channel:
            channel.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
    except OSError as error:
        _log.debug("cannot notify the service manager: %s", error)
