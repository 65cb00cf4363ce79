"""Reads tables as people save them, and writes CSV that is safe to open in a spreadsheet."""

from host_tools.tables.reader import read_table
from host_tools.tables.table import Column, Table
from host_tools.tables.writer import Cell, csv_line, format_csv

__all__ = ["Cell", "Column", "Table", "csv_line", "format_csv", "read_table"]
