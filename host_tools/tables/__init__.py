"""Reads tables as people save them, and writes results that are safe in a spreadsheet or on a terminal.

- A file is `.xlsx`, of which the sheet with the most known columns is read, or text. `.xls` and `.ods` are not read.
- Text is UTF-8, UTF-16 or UTF-32. The Windows code pages 1250 to 1254, 932, 936, 949 and 950 are guessed, with a
  warning, and `--encoding` names any other.
- Titles, units, totals, means, and empty rows and columns are skipped.
- Columns may be named in any case, spacing or punctuation. In the names of clips and viewers, `7.0` is `7`, and case
  and a final full stop are ignored.
- Numbers have a decimal point or comma. An ambiguous `1,250` is refused.
- An empty cell, `-`, `NA`, `n/a`, `#N/A`, `NaN`, `null` or `none` is left out with a warning, and is never 0.
- The limits are 64 MiB, 256 MiB for an unpacked workbook, and 5,000,000 cells.

CSV is written as UTF-8, with commas and decimal points. Text that a spreadsheet would run gets an apostrophe, which is
taken off again on reading.
"""

from host_tools.tables.reader import read_table
from host_tools.tables.results import Listing, format_json, format_listings, write_all
from host_tools.tables.table import Column, Table
from host_tools.tables.writer import Cell, csv_line, format_csv

__all__ = [
    "Cell",
    "Column",
    "Listing",
    "Table",
    "csv_line",
    "format_csv",
    "format_json",
    "format_listings",
    "read_table",
    "write_all",
]
