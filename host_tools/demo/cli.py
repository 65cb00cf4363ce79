"""Runs a whole chain on this machine, with a fault in its second link, and prints the control room's verdict.

The head-end marks a clip and publishes its sketch. Two H.264 links follow, with a probe before, between and after
them; the last is behind a set-top box. No probe has the original. Everything listens on loopback, and nothing is kept.
"""

import argparse
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from host_tools.broker import embedded_broker
from host_tools.demo.chain import DEVICES, GOOD, RECEIVER, SKETCH_KBPS, STARVED, play
from host_tools.demo.footage import FADE_S, default_clip, looped
from host_tools.demo.ticker import Ticker
from host_tools.monitor import Monitor
from probe.cli.dispatch import EXIT_GATE_FAILED
from probe.config.settings import MqttSettings
from probe.errors import InputError
from probe.telemetry.client import Client
from probe.telemetry.topics import fleet_filter
from probe.text import printable

SECONDS = 20
SERVING_SECONDS = 60
_SECONDS_RANGE = (2, 3600)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clip", type=Path, metavar="FILE", help="a video of your own; a short one is looped")
    parser.add_argument("--serve", action="store_true", help="keep running with the control room's page, until Ctrl-C")
    parser.add_argument(
        "--seconds", type=int, metavar="S", help=f"its length (default: {SECONDS}, or rounds of {SERVING_SECONDS})"
    )


def run(args: argparse.Namespace) -> int:
    seconds = args.seconds if args.seconds is not None else SERVING_SECONDS if args.serve else SECONDS
    if not _SECONDS_RANGE[0] <= seconds <= _SECONDS_RANGE[1]:
        raise InputError("--seconds must be from {} to {}".format(*_SECONDS_RANGE))
    clip = args.clip or default_clip()
    video = looped(clip)
    ticker = Ticker(DEVICES)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="vqprobe-demo-"))
        broker = stack.enter_context(embedded_broker())
        monitor = stack.enter_context(Monitor(broker, Path(folder, "room.db"), "127.0.0.1:0"))
        subscriber = Client(MqttSettings(broker=broker))
        subscriber.subscribe(fleet_filter(), ticker.take)
        stack.enter_context(subscriber)
        print(f"Clip    {printable(clip.name)}, as 1080i")
        print(f"        It fades to black from {FADE_S[0]:g} s to {FADE_S[-1]:g} s, which is no fault")
        print(f"Chain   {DEVICES[0]} --{GOOD}--> {DEVICES[1]} --{GOOD}--> {DEVICES[2]}")
        print(f"        The receiver deinterlaces, overscans and draws a logo ({RECEIVER}), which is no fault either")
        print(f"Fault   the second encoder is starved ({STARVED}) from {seconds / 2:g} s to {seconds} s")
        print(f"Broker  {broker}, which also carries a {SKETCH_KBPS} kb/s sketch to the probes")
        if args.serve:
            print(f"Page    {monitor.url}  (Ctrl-C ends the demo)")
        print("\nWhat a subscriber receives. MOS covers the last 10 s.\n")
        ticker.print_header()
        with suppress(*([KeyboardInterrupt] if args.serve else [])):
            play(video, broker, seconds=seconds, again=args.serve)
        monitor.catch_up()
        verdicts = monitor.verdict_log()
    if ticker.last:
        print(f"\nThe last report, on {ticker.last.topic}:\n{ticker.last.payload.decode()}")
    print("\nVerdict:", verdicts[0].text if verdicts else "no link was named.")
    return 0 if verdicts or args.serve else EXIT_GATE_FAILED
