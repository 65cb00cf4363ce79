import threading

import pytest

from cy_kernels import compare, markers, unpack
from cy_kernels.dispatch import simd_path
from probe.config.settings import Settings
from probe.console.board import Board
from probe.console.selftest import selftest
from tests.support.pictures import noisy, programme
from tests.support.sources import measure, stored

needs_simd = pytest.mark.skipif(simd_path() == "scalar", reason="no SIMD path is in use")


def lines():
    return list(selftest(Settings(), Board().snapshot(), None))


def test_a_sound_box_passes_and_keeps_its_path():
    path = simd_path()
    shown = lines()
    assert shown[0].startswith("SKIP" if path == "scalar" else f"PASS  kernels: {path}")
    assert shown[1].startswith("PASS  markers")
    assert simd_path() == path


@needs_simd
@pytest.mark.parametrize(
    ("module", "kernel", "output"), [(unpack, "v210", 1), (compare, "block_moments", 2), (markers, "project", 4)]
)
def test_a_simd_kernel_that_is_off_by_one_is_named(monkeypatch, module, kernel, output):
    sound = getattr(module, kernel)

    def faulty(*arguments):
        sound(*arguments)
        arguments[output].flat[-1] += simd_path() != "scalar"

    monkeypatch.setattr(module, kernel, faulty)
    assert lines()[0] == f"FAIL  kernels: {simd_path()} differs from plain C in {module.__name__.split('.')[1]}"


def test_markers_that_do_not_go_in_fail(monkeypatch):
    monkeypatch.setattr(markers, "nudge", lambda *_: None)
    assert lines()[1].startswith("FAIL  markers")


@pytest.mark.host
def test_it_changes_no_measurement():
    originals = programme(12)
    received = [noisy(picture, 4) for picture in originals]
    undisturbed, done = measure(received, stored(originals)), threading.Event()

    def technician():
        while not done.is_set():
            lines()

    thread = threading.Thread(target=technician)
    thread.start()
    try:
        assert measure(received, stored(originals)) == undisturbed
    finally:
        done.set()
        thread.join()
