"""Chooses the path that every kernel takes. This module holds all the C code."""

import os


cdef extern from "table.h":
    enum vq_path:
        VQ_PATH_COUNT
    const vq_table *vq_fill_table(vq_path path)


# In the order of `enum vq_path`, slowest first.
_NAMES = ("scalar", "avx2", "neon")

cdef const vq_table *_tables[<int>VQ_PATH_COUNT]
cdef int _chosen = -1
cdef int _path

for _path in range(<int>VQ_PATH_COUNT):
    _tables[_path] = vq_fill_table(<vq_path>_path)


class PathError(ValueError):
    """The path that was asked for does not exist, or cannot run here."""


cdef const vq_table *table() except NULL:
    if _chosen < 0:
        named = os.environ.get("VQPROBE_SIMD", "").strip().lower()
        _choose(named or max(available_paths(), key=_NAMES.index), "VQPROBE_SIMD")
    return _tables[_chosen]


cdef _choose(str name, str origin):
    global _chosen
    if name not in available_paths():
        raise PathError(f"{origin} is {name!r}, but this CPU and build have only: {', '.join(available_paths())}")
    _chosen = _NAMES.index(name)


def available_paths():
    return tuple([name for path, name in enumerate(_NAMES) if _tables[<int>path] != NULL])


def simd_path():
    table()
    return _NAMES[_chosen]


def use_path(str name):
    _choose(name, "the SIMD path")
