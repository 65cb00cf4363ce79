"""Packs a known clip as a reduced-resolution reference for the probe."""

from host_tools.pack.job import pack_clip

__all__ = ["pack_clip"]
