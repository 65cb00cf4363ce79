"""Settings and fixtures for every test. It imports nothing of the host's, so that it also loads under QEMU."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.support.brokers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """The tests wait, for brokers and for video in real time, about as long as they compute."""
    return 2 * len(os.sched_getaffinity(0))


@pytest.fixture(scope="session")
def corpus():
    """The folder of third-party clips and votes."""
    folder = os.environ.get("VQPROBE_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("VQPROBE_CORPUS does not name the corpus folder")
    return Path(folder).resolve()
