"""Judges the alignment on whole programmes: healthy ones, and ones with a fault."""
