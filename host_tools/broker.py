"""An MQTT 3.1.1 broker inside this process, on loopback, for the demo and the tests."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from amqtt.broker import Broker

from probe.errors import InputError

_HOST = "127.0.0.1"
_SHUTDOWN_S = 3.0


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[str]:
    """Run a broker that lets anyone in, and yield its URL. Port 0 picks a free one."""
    # amqtt logs every client that leaves as a fault.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise InputError(f"cannot start a broker on port {port}: {error.strerror}") from None
    url = f"mqtt://{_HOST}:{listener.getsockname()[1]}"
    stop: Future[None] = Future()
    thread = threading.Thread(target=asyncio.run, args=(_serve(listener, stop),), name="broker", daemon=True)
    thread.start()
    try:
        yield url
    finally:
        stop.set_result(None)
        thread.join(2 * _SHUTDOWN_S)


async def _serve(listener: socket.socket, stop: Future[None]) -> None:
    # The listener is ours and not amqtt's, because amqtt cannot tell which free port it was given.
    config = {
        "listeners": {"default": {"type": "external"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    broker = Broker(config)
    await broker.start()

    async def serve_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(asyncio.CancelledError, ConnectionError):
                await broker.stream_connected(reader, writer, "default")
        finally:
            writer.close()

    server = await asyncio.start_server(serve_client, sock=listener)
    await asyncio.wrap_future(stop)
    server.close()
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_S)
