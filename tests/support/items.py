"""Waiting for what a live source, or a running probe, yields."""

import time

import pytest

from probe.video.frame import Frame, NoSignal


def until(items, condition):
    """Return the first item that meets the condition."""
    deadline = time.monotonic() + 120
    for item in items:
        assert time.monotonic() < deadline, item
        if condition(item):
            return item
    pytest.fail("the items ended")


def next_frame(items):
    return until(items, lambda item: isinstance(item, Frame))


def next_loss(items, cause):
    return until(items, lambda item: isinstance(item, NoSignal) and item.duration_s > 0 and cause in item.reason)
