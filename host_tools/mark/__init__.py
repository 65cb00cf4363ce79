"""Inserts J.147 markers at the head-end."""

from host_tools.mark.inserter import Inserter
from host_tools.mark.job import mark

__all__ = ["Inserter", "mark"]
