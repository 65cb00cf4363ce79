"""Inserts J.147 markers into the luma of a file or a live pipe. Depth and chroma stay as they are.

  vqhost mark clip.mp4 marked.mkv --profile distribution
  ffmpeg -i udp://239.0.0.1:5000 -f yuv4mpegpipe - | vqhost mark - - --profile distribution | ffmpeg -i - ...

A container gets a lossless codec, and the sound and subtitles of IN; the log names what is left out. To publish the
sketch of the marked picture as well:

  vqhost mark - - --profile distribution --broker mqtt://broker.example --channel news
"""

import argparse
import logging
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from host_tools.mark.job import mark
from host_tools.media.flags import add_raw_arguments
from host_tools.media.reader import is_pipe, open_video
from host_tools.sketch import Sketcher, open_sketcher
from probe.errors import InputError
from probe.files import refuse_overwrite
from probe.j147.profile import BUILT_IN, load_profile
from probe.sketch.encoder import DEFAULT_KBPS
from probe.telemetry.flags import add_broker_arguments, broker_settings
from probe.video.frame import Frame

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("input", metavar="IN", help="a video file; - is y4m or raw video on standard input")
    add("output", metavar="OUT", help=".y4m, .yuv or a container such as .mkv; - is y4m on standard output")
    add("--profile", metavar="P", required=True, help=f"{', '.join(BUILT_IN)} or a file from vqhost profile")
    add("--codec", metavar="NAME", help="an FFmpeg encoder for the container (default: a lossless one)")
    add("--codec-option", metavar="KEY=VALUE", action="append", default=[], help="such as crf=18; may be repeated")
    add("--programme", type=int, metavar="N", help="which programme of a transport stream")
    add(
        "--realtime",
        action=argparse.BooleanOptionalAction,
        help="play IN at its frame rate (default: only from a file with --broker)",
    )
    add_raw_arguments(parser)
    add = parser.add_argument_group("sketch of the marked picture").add_argument
    add("--sketch", metavar="FILE", help="write it to this file")
    add("--channel", metavar="NAME", help="publish it on this channel's topic")
    add("--index", action="store_true", help="publish the index that --find-channel needs as well")
    add("--sketch-rate", type=float, metavar="KBPS", help=f"its rate in kb/s (default: {DEFAULT_KBPS})")
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Mark the video."""
    profile = load_profile(args.profile)
    refuse_overwrite(args.output, [args.profile])
    options = _codec_options(args.codec_option)
    with ExitStack() as stack:
        sketcher = _open_sketcher(args, stack)
        clip = stack.enter_context(
            open_video(args.input, size=args.size, pix_fmt=args.pix_fmt, rate=args.rate, programme=args.programme)
        )
        bar = stack.enter_context(tqdm(desc="Marking", total=clip.frame_count, unit="frame", leave=False, disable=None))

        def on_frame(frame: Frame) -> None:
            if sketcher:
                sketcher.add(frame)
            bar.update()

        # A pipe keeps its own time, and holding it back would stall a live source.
        file_to_broker = args.broker is not None and clip.path is not None and clip.path.is_file()
        realtime = file_to_broker if args.realtime is None else args.realtime
        count = mark(
            clip, args.output, profile, codec=args.codec, codec_options=options, realtime=realtime, on_frame=on_frame
        )
    log.info("marked %d frames with the profile %s", count, profile.name)
    return 0


def _codec_options(texts: list[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"--codec-option takes KEY=VALUE, not {text}")
    return dict(text.split("=", 1) for text in texts)


def _open_sketcher(args: argparse.Namespace, stack: ExitStack) -> Sketcher | None:
    if not args.index and all(value is None for value in (args.sketch, args.channel, args.broker, args.sketch_rate)):
        return None
    if args.sketch is not None and Path(args.sketch).resolve() == Path(args.output).resolve():
        raise InputError("the sketch and the video cannot go to the same place")
    kbps = DEFAULT_KBPS if args.sketch_rate is None else args.sketch_rate
    inputs, live = [args.input, args.profile], is_pipe(args.input) or is_pipe(args.output)
    return stack.enter_context(
        open_sketcher(
            kbps,
            out=args.sketch,
            mqtt=broker_settings(args),
            channel=args.channel,
            inputs=inputs,
            live=live,
            index=args.index,
        )
    )
