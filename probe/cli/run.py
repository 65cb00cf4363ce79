"""Measures video, and publishes a report every interval. Without --broker it prints them, one JSON object a line.

  vqprobe run --input received.y4m --reference original.y4m --profile j147-60
  vqprobe run --input /dev/video0 --channel news --broker mqtt://broker.example
  vqprobe run --config /etc/vqprobe/vqprobe.toml

Flags override the configuration file.
"""

import argparse
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from probe.config.box_name import expand_device
from probe.config.settings import InputSettings, Settings
from probe.config.validation import validate
from probe.errors import InputError
from probe.heap import return_large_blocks
from probe.service.probe import Probe
from probe.telemetry.flags import add_broker_arguments, broker_settings

_INPUT_KEYS = (
    *("name", "size", "pix_fmt", "rate", "realtime", "loop", "pipe_grace_s", "decoder"),
    *("profile", "calibration", "regions", "mask", "reference", "sketch", "loss_calibration", "curve"),
    *("channel", "channel_file", "find_channel", "upstream"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", type=Path, help="a TOML configuration file")
    video = parser.add_argument_group("video")
    video.add_argument(
        "--input",
        action="append",
        metavar="SRC",
        help="a file, - for standard input, /dev/videoN, decklink:N, or a UDP, RTP, SRT, RTSP, HLS or DASH URL; "
        "repeat it for more",
    )
    video.add_argument("--name", help="the input's name in topics (default: main)")
    video.add_argument("--size", metavar="WxH", help="the size of raw video")
    video.add_argument("--pix-fmt", metavar="NAME", help="the pixel format of raw video (default: yuv420p)")
    video.add_argument("--rate", metavar="HZ", help="the frame rate of raw video (default: 25)")
    video.add_argument("--realtime", action="store_true", default=None, help="play a file at its frame rate")
    video.add_argument("--loop", action="store_true", default=None, help="play a file again and again")
    video.add_argument(
        "--pipe-grace",
        dest="pipe_grace_s",
        type=float,
        metavar="S",
        help="seconds that a pipe may pause before it counts as no signal (default: 2)",
    )
    video.add_argument("--decoder", metavar="NAME", help="ffmpeg or gstreamer; with hardware, as ffmpeg:h264_v4l2m2m")
    evidence = parser.add_argument_group("evidence")
    evidence.add_argument("--reference", metavar="SRC", help="the original: a file, a second input or a pack")
    evidence.add_argument("--sketch", metavar="FILE", help="a sketch file of the original")
    evidence.add_argument("--channel", metavar="NAME", help="the channel shown; its sketch is taken from the broker")
    evidence.add_argument("--channel-file", metavar="PATH", help="follow the channel that the box writes here")
    evidence.add_argument("--find-channel", action="store_true", default=None, help="find the channel by its picture")
    evidence.add_argument("--profile", metavar="P", help="a marker profile: j147-60, j147-100, distribution or a file")
    evidence.add_argument("--calibration", metavar="FILE", help="turns marker readings into PSNR and MOS")
    evidence.add_argument("--loss-calibration", metavar="FILE", help="turns packet loss into PSNR, as a last resort")
    evidence.add_argument("--mask", metavar="L,T,W,H", help="regions never to compare, in per cent; several with ;")
    evidence.add_argument("--regions", action="store_true", default=None, help="report FDR by picture region too")
    reports = parser.add_argument_group("reports")
    reports.add_argument("--interval", dest="interval_s", type=float, metavar="S", help="seconds a report (default: 1)")
    reports.add_argument("--window", dest="window_s", type=float, metavar="S", help="seconds a MOS (default: 10)")
    reports.add_argument("--curve", metavar="FILE", help="add viewer_mos, through a curve saved by vqhost fit")
    reports.add_argument("--site", metavar="S", help="the site's name in topics (default: default)")
    reports.add_argument("--device", metavar="D", help="this box's name in topics (default: the host name)")
    reports.add_argument("--upstream", metavar="SITE/DEVICE", help="the probe one link nearer the source")
    reports.add_argument("--spool", metavar="DIR", help="keep reports here while the broker is away")
    reports.add_argument("--serial", metavar="DEV", help="answer technicians on this serial port")
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = _settings(args)
    validate(settings)
    probe = Probe(settings, args.config, check_restart=lambda: _check_restart(args))

    def end(_number: int, _frame: object) -> None:
        probe.restarting = False
        probe.stop()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, end)
    return_large_blocks()
    probe.run()
    if probe.restarting:
        # The process keeps its number, so this needs no service manager and disturbs none.
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    return 0


def _check_restart(args: argparse.Namespace) -> None:
    """A probe that failed to start again would take its console with it."""
    from probe.config.review import check_start

    settings = _settings(args)
    if any("-" in (item.source, item.reference) for item in settings.inputs):
        raise InputError("a probe that reads standard input cannot start again")
    check_start(settings)


def _settings(args: argparse.Namespace) -> Settings:
    base = Settings()
    if args.config is not None:
        from probe.config.file import load_settings

        base = load_settings(args.config)
    return replace(
        base,
        device=expand_device(base.device if args.device is None else args.device),
        inputs=tuple(replace(item, **_given(args, *_INPUT_KEYS)) for item in _inputs(args.input, base.inputs)),
        mqtt=replace(broker_settings(args, base.mqtt), **_given(args, "spool")),
        console=replace(base.console, **_given(args, "serial")),
        **_given(args, "site", "interval_s", "window_s"),
    )


def _inputs(sources: list[str] | None, configured: tuple[InputSettings, ...]) -> tuple[InputSettings, ...]:
    """One `--input` stands in for the source of the file's one input; otherwise the flags' list replaces the file's."""
    if not sources:
        return configured
    if len(sources) == 1:
        return (
            replace(configured[0], source=sources[0]) if len(configured) == 1 else InputSettings(source=sources[0]),
        )
    return tuple(InputSettings(source=source, name=f"input{number}") for number, source in enumerate(sources, 1))


def _given(args: argparse.Namespace, *keys: str) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(args, key)) is not None}
