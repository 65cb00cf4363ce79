"""Makes the sketch of a programme: the measurements from which probes work out MOS and PSNR without the original.

  vqhost sketch source.y4m --rate 56 --out source.sketch
  ffmpeg -i udp://239.0.0.1:5000 -f yuv4mpegpipe - | vqhost sketch - --broker mqtt://broker.example --channel news

To mark the video too, use vqhost mark, which can publish the sketch of the marked picture.
"""

import argparse
import logging

from tqdm import tqdm

from host_tools.media.reader import is_pipe, open_video
from host_tools.sketch.job import sketch_video
from host_tools.sketch.sketcher import open_sketcher
from probe.sketch.encoder import DEFAULT_KBPS, MIN_KBPS
from probe.sketch.wire import MAX_KBPS
from probe.telemetry.flags import add_broker_arguments, broker_settings

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="a video file, or - for y4m or raw video on standard input")
    parser.add_argument(
        "--rate",
        type=float,
        default=DEFAULT_KBPS,
        metavar="KBPS",
        help=f"the sketch's rate in kb/s, {MIN_KBPS} to {MAX_KBPS} (default: {DEFAULT_KBPS})",
    )
    parser.add_argument("--out", metavar="FILE", help="write the sketch here; - is standard output")
    parser.add_argument("--channel", metavar="NAME", help="publish it on this channel's topic")
    parser.add_argument("--index", action="store_true", help="publish the index that --find-channel needs as well")
    parser.add_argument(
        "--realtime",
        action=argparse.BooleanOptionalAction,
        help="play IN at its frame rate (default: only from a file to a broker)",
    )
    video = parser.add_argument_group("video")
    video.add_argument("--size", metavar="WxH", help="the size of raw video")
    video.add_argument("--pix-fmt", metavar="NAME", help="the pixel format of raw video (default: yuv420p)")
    video.add_argument("--frame-rate", metavar="HZ", help="the frame rate of raw video (default: 25)")
    video.add_argument("--programme", type=int, metavar="N", help="which programme of a transport stream")
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with (
        open_sketcher(
            args.rate,
            out=args.out,
            mqtt=broker_settings(args),
            channel=args.channel,
            inputs=[args.input],
            live=is_pipe(args.input),
            index=args.index,
        ) as sketcher,
        open_video(
            args.input, size=args.size, pix_fmt=args.pix_fmt, rate=args.frame_rate, programme=args.programme
        ) as clip,
        tqdm(desc="Sketching", total=clip.frame_count, unit="frame", leave=False, disable=None) as bar,
    ):
        # A pipe keeps its own time, and holding it back would stall a live source.
        file_to_broker = args.broker is not None and clip.path is not None and clip.path.is_file()
        realtime = file_to_broker if args.realtime is None else args.realtime
        sketch_video(clip, sketcher, realtime=realtime, progress=bar.update)
    kbps = 8 * sketcher.sent_bytes / sketcher.duration_s / 1000
    _log.info("sketched %d frames in %s bytes, %.1f kb/s", sketcher.frames, f"{sketcher.sent_bytes:,}", kbps)
    return 0
