"""Reads tables as people save them, and writes results that are safe in a spreadsheet or on a terminal."""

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
