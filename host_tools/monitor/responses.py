"""The forms in which routes answer."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from aiohttp import web

from host_tools.monitor.parameters import Parameters
from host_tools.tables import Cell, format_csv

# A dictionary is sent as JSON.
Answer = dict[str, Any] | web.Response
# Without it, Excel reads UTF-8 in the machine's own code page.
BYTE_ORDER_MARK = "\ufeff"


def page_of(
    parameters: Parameters, key: str, items: Sequence[Any], document: Callable[[Any], object]
) -> dict[str, Any]:
    """Return `total`, and under `key` the documents of the items that `offset` and `limit` ask for."""
    offset = parameters.offset()
    return {"total": len(items), key: [document(item) for item in items[offset : offset + parameters.limit()]]}


def csv_file(file_name: str, header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> web.Response:
    """Return a table to download."""
    return web.Response(text=BYTE_ORDER_MARK + format_csv(header, rows), headers=csv_headers(file_name))


def csv_headers(file_name: str) -> dict[str, str]:
    """Return the headers of a table to download."""
    return {"Content-Type": "text/csv; charset=utf-8", "Content-Disposition": f'attachment; filename="{file_name}"'}
