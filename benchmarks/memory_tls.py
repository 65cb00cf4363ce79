"""TLS in front of a local broker that has none."""

import asyncio
import socket
import ssl
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from benchmarks.speed_clips import run

_HOST = "127.0.0.1"


@contextmanager
def tls_front(url: str, folder: Path) -> Iterator[tuple[str, Path]]:
    """Yield the URL that leads through TLS to the broker at `url`, and the certificate to trust."""
    key, certificate = folder / "broker.key", folder / "broker.pem"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=broker -addext subjectAltName=IP:{_HOST}"
    run(["openssl", *request.split(), "-keyout", key, "-out", certificate])
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    listener, stop = socket.create_server((_HOST, 0)), Future[None]()

    async def relay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        from_broker, to_broker = await asyncio.open_connection(_HOST, int(url.rpartition(":")[2]))
        with suppress(asyncio.CancelledError):
            await asyncio.gather(_copy(reader, to_broker), _copy(from_broker, writer))

    async def serve() -> None:
        with closing(await asyncio.start_server(relay, sock=listener, ssl=context)):
            await asyncio.wrap_future(stop)

    threading.Thread(target=asyncio.run, args=(serve(),), daemon=True).start()
    try:
        yield f"mqtts://{_HOST}:{listener.getsockname()[1]}", certificate
    finally:
        stop.set_result(None)


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with closing(writer), suppress(OSError):
        while data := await reader.read(1 << 16):
            writer.write(data)
