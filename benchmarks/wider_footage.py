"""What the corpus's clips lack: screen content, graphics, drawn animation, grain and pictures that were never coded.

Each is 1080p25, made by FFmpeg from the corpus, from scikit-image's photographs or from nothing.
"""

import random
import string
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from benchmarks import corpus
from benchmarks.markers_clips import HD, SECONDS
from benchmarks.speed_clips import FFMPEG, RATE, Command, run
from probe.files import atomic_output

_PAGE = (2400, 1600)
_TILE = 400


class Recipe(NamedTuple):
    """`inputs` gives FFmpeg's, and may write into a scratch folder. `film` is the corpus clip that it shows, if any."""

    inputs: Callable[[Path], Command]
    filters: str
    film: str | None = None


def _still(image: Image.Image, folder: Path) -> Command:
    """Uncompressed, since FFmpeg reads it again for each frame."""
    image.save(path := folder / "still.bmp")
    return ["-loop", "1", "-framerate", str(RATE), "-i", path]


def _text(family: str, size: int, ink: str, paper: str, folder: Path) -> Command:
    generator = random.Random(size)
    page, font = Image.new("RGB", _PAGE, paper), ImageFont.truetype(findfont(family), size)
    for top in range(0, page.height, 3 * size // 2):
        lengths = (generator.randint(2, 9) for _ in range(generator.randint(1, page.width // (3 * size))))
        words = ("".join(generator.choices(string.ascii_lowercase, k=length)) for length in lengths)
        ImageDraw.Draw(page).text((size, top), " ".join(words), ink, font)
    return _still(page, folder)


def _photographs(folder: Path) -> Command:
    photographs = [getattr(data, name)() for name in ("astronaut", "brick", "coffee", "grass", "rocket", "gravel")]
    generator, page = random.Random(0), Image.new("RGB", _PAGE)
    for top in range(0, page.height, _TILE):
        for left in range(0, page.width, _TILE):
            page.paste(Image.fromarray(generator.choice(photographs)), (left, top))
    return _still(page, folder)


def _generated(source: str, _: Path) -> Command:
    return ["-f", "lavfi", "-i", f"{source}:size=1920x1080:rate={RATE}"]


def _clip(name: str, _: Path) -> Command:
    return ["-i", HD.unmarked(name)]


def _programme(file: str, start_s: int, _: Path) -> Command:
    return ["-ss", str(start_s), "-i", corpus.original(corpus.CLIPS[0]).parents[1] / "programmes" / file]


def _with_ticker(background: Callable[[Path], Command], folder: Path) -> Command:
    return [*background(folder), *_text("DejaVu Sans", 56, "white", "navy", folder)]


_TICKER = "[1]crop=1920:252:6*n:0[text];[0][text]overlay=0:780"
_FILL = "crop='min(iw,ih*16/9)':ih,scale=1920:1080"
_GRADIENTS = partial(_generated, "gradients=c0=0x102060:c1=0xc06020:x0=0:y0=0:x1=1900:y1=1000:speed=0.02")

RECIPES = {
    "document": Recipe(partial(_text, "DejaVu Serif", 30, "black", "white"), "crop=1920:1080:0:6*n"),
    "terminal": Recipe(partial(_text, "DejaVu Sans Mono", 20, "silver", "#202020"), "crop=1920:1080:0:30*trunc(n/4)"),
    "test_card": Recipe(partial(_generated, "testsrc2=alpha=255"), "null"),
    "caption": Recipe(partial(_with_ticker, _GRADIENTS), _TICKER),
    "news": Recipe(partial(_with_ticker, partial(_clip, "svt_lake")), _TICKER, "svt_lake"),
    "photographs": Recipe(_photographs, "crop=1920:1080:5*n:2*n"),
    "light_grain": Recipe(partial(_clip, "sintel_dark"), "noise=c0s=4:c0f=t", "sintel_dark"),
    "heavy_grain": Recipe(partial(_clip, "cups"), "noise=c0s=9:c0f=t", "cups"),
    "sol_levante": Recipe(partial(_programme, "sol_levante.mp4", 5), _FILL),
    "tears_of_steel": Recipe(partial(_programme, "tears_of_steel.webm", 30), f"{_FILL},noise=c0s=3:c0f=t"),
}


def unmarked(name: str) -> Path:
    """The clip as y4m, made once."""
    recipe, path = RECIPES[name], corpus.CACHE / f"wider-{name}.y4m"
    if not path.exists():
        corpus.CACHE.mkdir(parents=True, exist_ok=True)
        graph = f"{recipe.filters},setsar=1,format=yuv420p,settb=1/{RATE},setpts=N"
        with tempfile.TemporaryDirectory() as folder, atomic_output(path) as unfinished:
            output = ["-r", str(RATE), "-frames:v", str(SECONDS * RATE), "-f", "yuv4mpegpipe"]
            run([*FFMPEG, *recipe.inputs(Path(folder)), "-filter_complex", graph, *output, unfinished])
    return path
