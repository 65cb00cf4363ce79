"""Capture from Video4Linux2 devices."""
