"""What counting a transport stream costs at 40 Mb/s: the parser alone, and with receiving it by UDP and RTP."""

import multiprocessing
import socket
import struct
import subprocess
import time
from contextlib import closing

import imageio_ffmpeg

from probe.transport.address import Address
from probe.transport.counter import TransportCounter
from probe.transport.receiver import GATHER_S, Receiver

BIT_RATE = 40_000_000
SECONDS = 10
_DATAGRAM_BYTES = 7 * 188
_HOST = "127.0.0.1"


def multiplex() -> bytes:
    """Noise, so that video and not stuffing fills the stream."""
    source = f"-f lavfi -i color=s=640x360:d={SECONDS},noise=alls=80:allf=t"
    coding = f"-c:v mpeg2video -b:v 36M -maxrate 36M -bufsize 9M -muxrate {BIT_RATE} -f mpegts -"
    command = [imageio_ffmpeg.get_ffmpeg_exe(), *source.split(), *coding.split()]
    return subprocess.run(command, capture_output=True, check=True).stdout


def parsing_s(stream: bytes) -> float:
    counter, size = TransportCounter(None), round(GATHER_S * BIT_RATE / 8)
    pieces = [stream[start : start + size] for start in range(0, len(stream), size)]
    started_s = time.process_time()
    for piece in pieces:
        counter.feed(piece)
    return time.process_time() - started_s


def send(stream: bytes, port: int, rtp: bool) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        started_s = time.monotonic()
        for number, start in enumerate(range(0, len(stream), _DATAGRAM_BYTES)):
            if (early_s := started_s + 8 * start / BIT_RATE - time.monotonic()) > 0.001:
                time.sleep(early_s)
            header = struct.pack("!BBHII", 0x80, 33, number % 65536, 0, 1) if rtp else b""
            sender.sendto(header + stream[start : start + _DATAGRAM_BYTES], (_HOST, port))


def receiving_s(stream: bytes, *, rtp: bool) -> tuple[float, int]:
    """Return this process's CPU time, and the packets counted, while another process sends."""
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind((_HOST, 0))
        port = free.getsockname()[1]
    with closing(Receiver(Address(port, interface=_HOST), None, rtp=rtp)) as receiver:
        receiver.start()
        sender = multiprocessing.get_context("spawn").Process(target=send, args=(stream, port, rtp))
        sender.start()
        started_s = time.process_time()
        sender.join()
        return time.process_time() - started_s, receiver.take().ts_packets


def main() -> None:
    stream = multiplex()
    duration_s, packets = 8 * len(stream) / BIT_RATE, len(stream) // 188
    print(f"Counting alone: {parsing_s(stream) / duration_s:.2%} of a core")
    for name in ("UDP", "RTP"):
        cpu_s, counted = receiving_s(stream, rtp=name == "RTP")
        print(f"Receiving {name} and counting: {cpu_s / duration_s:.2%} of a core, {counted:,} of {packets:,} packets")


if __name__ == "__main__":
    main()
