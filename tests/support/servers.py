"""Servers on loopback for a decoder to read from: files by HTTP, and H.264 by RTSP."""

import re
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

_SDP = (
    "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=test\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
    "a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:video\r\n"
)
_SLICES = (1, 5)


@contextmanager
def _serving(server):
    server.daemon_threads = True
    server.handle_error = lambda *_: None
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    with server:
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextmanager
def web_server(folder):
    """Yield the URL of `folder`."""
    with _serving(ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))) as port:
        yield f"http://127.0.0.1:{port}"


@contextmanager
def rtsp_server(h264, pace_s):
    """Yield a URL that plays a bare H.264 stream of one slice a picture, at 25 Hz, inside the RTSP connection."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while request := "".join(iter(lambda: self.rfile.readline().decode().lstrip("\r\n"), "")):
                self.answer(request)
                if request.startswith("PLAY"):
                    with suppress(OSError):
                        self.play()
                        self.rfile.read()
                    return

        def answer(self, request):
            status, body = "200 OK", _SDP if request.startswith("DESCRIBE") else ""
            lines = [
                re.search(r"CSeq: \d+", request)[0],
                "Public: DESCRIBE, SETUP, PLAY",
                f"Content-Length: {len(body)}",
            ]
            if body:
                lines.append("Content-Type: application/sdp")
            elif request.startswith("SETUP") and "/TCP" not in request:
                status = "461 Unsupported Transport"
            elif request.startswith("SETUP"):
                lines += ["Session: 1", "Transport: RTP/AVP/TCP;unicast;interleaved=0-1"]
            self.wfile.write("\r\n".join([f"RTSP/1.0 {status}", *lines, "", body]).encode())

        def play(self):
            pictures = 0
            for sequence, unit in enumerate(re.split(b"\0?\0\0\1", h264)[1:]):
                ends_picture = unit[0] & 0x1F in _SLICES
                packet = struct.pack("!BBHII", 0x80, 96 | ends_picture << 7, sequence, 3600 * pictures, 1) + unit
                self.wfile.write(struct.pack("!cBH", b"$", 0, len(packet)) + packet)
                pictures += ends_picture
                time.sleep(pace_s * ends_picture)

    with _serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)) as port:
        yield f"rtsp://127.0.0.1:{port}/camera"
