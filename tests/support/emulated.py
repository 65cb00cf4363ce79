"""The pytest plugin with which scripts/test-arm runs the tests under QEMU."""

import re

import pytest
from hypothesis import settings

from cy_kernels.dispatch import simd_path

_ALL_HOST = re.compile(r"^pytestmark = .*pytest\.mark\.host", re.MULTILINE)


def pytest_addoption(parser):
    parser.addoption("--expect-simd", required=True, help="the path that the kernels must have chosen")


def pytest_sessionstart(session):
    expected = session.config.getoption("--expect-simd")
    if simd_path() != expected:
        raise pytest.UsageError(f"the kernels took the {simd_path()} path, not {expected}")
    session.config.option.markexpr = "not host"
    # Emulation is some 30 times slower, and `make test` runs the full number.
    settings.register_profile("emulated", settings.default, max_examples=4)
    settings.load_profile("emulated")


def pytest_ignore_collect(collection_path):
    """A module that is all `host` may not even import."""
    return (collection_path.suffix == ".py" and bool(_ALL_HOST.search(collection_path.read_text()))) or None
