"""Votes that are written in words, such as Good or "4 - Good"."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from host_tools.tables import Column
from host_tools.tables.cells import is_missing, is_number, name_key, plain
from host_tools.votes.methods import ACR
from probe.errors import InputError

# The five grades of quality and of impairment, best first. A slash parts the forms of one grade. Scales that add a
# "very good" are left out on purpose: they move the meaning of the other words.
_QUALITY = (
    "excellent, good, fair, poor, bad",
    "excelente, buena/bueno, aceptable/regular, mediocre/pobre, mala/malo",
    "excellent/excellente, bon/bonne, assez bon/assez bonne/passable/moyen/moyenne, médiocre, mauvais/mauvaise",
    "ausgezeichnet, gut, ordentlich/annehmbar/mittelmäßig, dürftig/mäßig, schlecht",
    "eccellente/ottimo/ottima, buono/buona, discreto/discreta, mediocre/scadente/scarso/scarsa, "
    "cattivo/pessimo/pessima",
    "excelente/ótimo/ótima, bom/boa, razoável/regular, ruim/fraco/fraca, mau/má/péssimo/péssima",
    "uitstekend, goed, redelijk, matig, slecht",
    "doskonała, dobra, dostateczna/średnia, słaba, zła",
    "отлично, хорошо, удовлетворительно, плохо/посредственно, очень плохо",
    "非常に良い, 良い, 普通, 悪い, 非常に悪い",
    "优/优秀, 良/良好, 中/一般, 差, 劣/很差",
    "매우 좋음, 좋음, 보통, 나쁨, 매우 나쁨",
)
_IMPAIRMENT = (
    "imperceptible, perceptible but not annoying/perceptible, slightly annoying, annoying, very annoying",
    "imperceptible, perceptible pero no molesta/perceptible pero no molesto, ligeramente molesta/ligeramente molesto, "
    "molesta/molesto, muy molesta/muy molesto",
    "imperceptible, perceptible mais non gênant, légèrement gênant, gênant, très gênant",
    "nicht wahrnehmbar, wahrnehmbar aber nicht störend, leicht störend, störend, sehr störend",
)
_NUMBER_FIRST = re.compile(r"(?P<number>\d+)\s*(?P<mark>[-\u2013\u2014:.=()]?)\s*(?P<word>[^\W\d]\D*)")
_NUMBER_LAST = re.compile(r"(?P<word>[^\W\d]\D*)(?P<mark>[(=:])\s*(?P<number>\d+)\)?")


@dataclass(frozen=True)
class WordScale:
    """`words` has each grade's usual form, best first; `ranks` has the place in it of every form, by `_key`."""

    words: tuple[str, ...]
    ranks: dict[str, int]
    impairment: bool = False


@lru_cache(maxsize=4096)
def _key(word: str) -> str:
    """People leave out accents as readily as capitals. A grade such as ++ has only its signs."""
    letters = "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))
    return name_key(letters) or word


def _scale(grades: Iterable[Sequence[str]], *, impairment: bool = False) -> WordScale:
    forms = list(grades)
    ranks = {_key(form): rank for rank, grade in enumerate(forms) for form in grade}
    return WordScale(tuple(grade[0] for grade in forms), ranks, impairment)


BUILT_IN = tuple(
    _scale((grade.split("/") for grade in text.split(", ")), impairment=text in _IMPAIRMENT)
    for text in (*_QUALITY, *_IMPAIRMENT)
)


def own_scale(text: str) -> WordScale:
    """The scale of `--grades`: words from the best to the worst, between commas."""
    words = [word.strip() for word in text.split(",")]
    scale = _scale([word] for word in words)
    if len(words) < 2 or len(scale.ranks) < len(words) or any(is_missing(word) or is_number(word) for word in words):
        raise InputError("--grades needs two or more different words, best first, such as 'Great,Good,So-so,Bad'")
    return scale


@dataclass(frozen=True)
class GradeReader:
    """Reads the words of one of `scales`, which are spread evenly from the best to the worst of `ends`."""

    scales: Sequence[WordScale] = BUILT_IN
    ends: tuple[float, float] | None = None

    def is_grade(self, cell: str) -> bool:
        return any(_key(cell) in scale.ranks for scale in self.scales) or self._numbered(cell) is not None

    def scale_of(self, columns: Iterable[Column]) -> WordScale | None:
        """The scale that has the most of the columns' words. None if they have no grade without its number."""
        keys = {_key(cell) for column in columns for cell in set(column.cells)}
        scale = max(self.scales, key=lambda scale: len(keys & scale.ranks.keys()))
        return scale if keys & scale.ranks.keys() else None

    def values(self, scale: WordScale) -> list[float]:
        """The vote that each of the scale's words stands for."""
        best, worst = self.ends or (len(scale.words), 1)
        return [float(vote) for vote in np.linspace(best, worst, len(scale.words))]

    def in_numbers(self, column: Column, scale: WordScale | None) -> Column:
        """The column with each grade replaced by its number."""
        numbers: dict[str, str] = {}
        for index, cell in enumerate(column.cells):
            if cell not in numbers:
                numbers[cell] = self._number(column, index, scale)
        return replace(column, cells=tuple(numbers[cell] for cell in column.cells))

    def _number(self, column: Column, index: int, scale: WordScale | None) -> str:
        cell = column.cells[index]
        if is_missing(cell) or is_number(cell):
            return cell
        if scale and _key(cell) in scale.ranks:
            return f"{self.values(scale)[scale.ranks[_key(cell)]]:.12f}"
        if not (match := self._numbered(cell)):
            known = f"one of {', '.join(scale.words)}" if scale else "a vote"
            raise column.error(index, f"{cell!r} is not {known}; name the scale's words with --grades, best first")
        is_top_grade = any(scale.ranks.get(_key(match["word"])) == 0 for scale in self.scales)
        if is_top_grade and not self.ends and float(match["number"]) != ACR.best:
            raise column.error(index, f"{cell!r} is not on the usual scale of 5 to 1; give --best and --worst")
        return match["number"]

    def _numbered(self, cell: str) -> re.Match[str] | None:
        """A word with its number, in any language. It takes a mark or a known word to tell that from 2 metres."""
        match = _NUMBER_FIRST.fullmatch(plain(cell)) or _NUMBER_LAST.fullmatch(plain(cell))
        return match if match and (match["mark"] or any(_key(match["word"]) in s.ranks for s in self.scales)) else None
