"""Inserts J.147 markers at the head-end."""

from host_tools.mark.job import mark
from probe.j147.inserter import Inserter

__all__ = ["Inserter", "mark"]
