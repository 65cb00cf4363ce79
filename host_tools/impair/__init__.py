"""Repeatable test chains through real codecs."""

from host_tools.impair.chain import Chain
from host_tools.impair.job import Impairment, impair
from host_tools.impair.passage import LinkResult

__all__ = ["Chain", "Impairment", "LinkResult", "impair"]
