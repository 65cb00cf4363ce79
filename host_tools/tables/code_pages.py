"""Tells the Windows code page of a table that is not in Unicode.

Statistical detectors need running text, and misread the few accented names of a table. This checks spelling instead:
under a wrong code page, words get letters that their script seldom has, capitals inside them, or a mix of scripts.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import islice

# Punctuation and signs that any of the code pages may have.
_SIGNS = "\xa0\u3000\u2018\u2019\u201c\u201d\u201e\u2013\u2014«»…°±€£§©®µ¿¡№\xd7"
_SEPARATORS = re.compile(f"[\\x00-@\\[-`{{-\\x7f{_SIGNS}\u3001-\u3011\uff01-\uff20]+")
_SAMPLE_LINES = 200


def _is_spelt_with(alphabets: str, word: str, *, latin: bool) -> bool:
    """`alphabets` has the letters of each language, between spaces. A word keeps to one of them."""
    accented = [letter for letter in word if not letter.isascii()]
    if not any(all(c.lower() in letters or c in letters for c in accented) for letters in alphabets.split()):
        return False
    if latin:
        return 3 * len(accented) <= 2 * len(word) + 1
    return len(accented) == len(word) and (word.isupper() or word[1:] == word[1:].lower())


def _is_common(encoding: str, lead_bytes: set[int], word: str) -> bool:
    """The East Asian standards put their everyday characters in one range."""
    return all(letter.isascii() or letter.encode(encoding)[0] in lead_bytes for letter in word)


# Where two fit equally well, the earlier is taken.
_SPELLINGS: dict[str, Callable[[str], bool]] = {
    "cp1252": partial(_is_spelt_with, "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœªº", latin=True),
    "cp1250": partial(_is_spelt_with, "ąćęłńóśźż áäčďéěíľňóôřšťúůýž áéíóöőúüű âăîşţ ćčđšž", latin=True),
    "cp1254": partial(_is_spelt_with, "âçğ\u0131İöşü", latin=True),
    "cp1251": partial(_is_spelt_with, "".join(map(chr, range(0x430, 0x450))) + "ёє\u0456ї", latin=False),
    "cp1253": partial(_is_spelt_with, "".join(map(chr, range(0x3B1, 0x3CA))) + "άέήίόύώ", latin=False),
    "cp932": partial(_is_common, "cp932", {*range(0x81, 0x84), *range(0x88, 0x99)}),
    "cp949": partial(_is_common, "cp949", set(range(0xB0, 0xC9))),
    "cp936": partial(_is_common, "cp936", set(range(0xB0, 0xD8))),
    "cp950": partial(_is_common, "cp950", set(range(0xA4, 0xC7))),
}


def guess_code_page(data: bytes) -> str | None:
    """The code page under which most words are well spelt. None if there is none, or if `data` is damaged Unicode."""
    lossy = data.decode("utf-8", "replace")
    broken = lossy.count("\N{REPLACEMENT CHARACTER}")
    if b"\0" in data or len(lossy) - len(lossy.encode("ascii", "ignore")) >= 2 * broken:
        return None
    sample = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), _SAMPLE_LINES))
    shares = {name: _well_spelt_share(sample, name) for name in _SPELLINGS if _decodes(data, name)}
    return max((name for name in shares if shares[name] > 0.5), key=shares.__getitem__, default=None)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _well_spelt_share(sample: bytes, encoding: str) -> float:
    words = {word for word in _SEPARATORS.split(sample.decode(encoding)) if not word.isascii()}
    return sum(map(_SPELLINGS[encoding], words)) / len(words) if words else 1.0
