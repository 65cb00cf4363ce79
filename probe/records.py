"""A cheaper `dataclasses.replace`, for the frozen records that are amended many times a second."""

from collections import deque
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from itertools import repeat
from operator import attrgetter, call
from typing import Any, TypeVar

Record = TypeVar("Record")


def replace(record: Record, /, **changes: Any) -> Record:
    """Copy a dataclass with two slots or more and no `__post_init__`. Python loops over the `changes` alone."""
    kind: type = type(record)
    read_all, setters = _accessors(kind)
    copy: Record = object.__new__(kind)
    deque(map(call, setters.values(), repeat(copy), read_all(record)), maxlen=0)
    for name, value in changes.items():
        setters[name](copy, value)
    return copy


@cache
def _accessors(kind: type) -> tuple[Callable[[Any], Any], dict[str, Callable[[Any, Any], None]]]:
    names = [field.name for field in fields(kind)]
    return attrgetter(*names), {name: getattr(kind, name).__set__ for name in names}
