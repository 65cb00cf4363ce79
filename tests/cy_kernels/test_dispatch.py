"""The choice of a path. scripts/test-arm also runs this file on an ARMv7 CPU without NEON."""

import os
import platform
import shutil
import subprocess
import sys

import pytest

from cy_kernels.dispatch import PathError, available_paths, simd_path, use_path
from probe.console.trials import faulty_kernels

EVERY_FAMILY = (
    "from cy_kernels.dispatch import *; from probe.console.trials import *; print(available_paths(), faulty_kernels())"
)
CHOSEN = "from cy_kernels.dispatch import *; print(simd_path())"


def python(code, *, emulator=(), simd=""):
    command = [*emulator, sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | {"VQPROBE_SIMD": simd}, capture_output=True, text=True, timeout=300)


def test_every_family_runs_on_the_chosen_path():
    assert available_paths()[0] == "scalar"
    assert faulty_kernels() == []


def test_a_path_that_this_cpu_lacks_is_refused():
    before = simd_path()
    for name in {"avx2", "neon", "sse"} - set(available_paths()):
        with pytest.raises(PathError, match=f"'{name}', but this CPU and build have only: scalar"):
            use_path(name)
    assert simd_path() == before


@pytest.mark.host
def test_the_fastest_path_is_taken_unless_another_is_named():
    assert python(CHOSEN).stdout.strip() == available_paths()[-1]
    assert python(CHOSEN, simd=" Scalar").stdout.strip() == "scalar"
    assert "VQPROBE_SIMD is 'mmx'" in python(CHOSEN, simd="mmx").stderr


@pytest.mark.host
@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-user on x86")
def test_the_x86_build_runs_without_avx2():
    # The environment may tie numpy's BLAS to the real CPU.
    done = python(EVERY_FAMILY, emulator=["qemu-x86_64", "-cpu", "Nehalem", "-U", "OPENBLAS_CORETYPE"])
    assert (done.returncode, done.stdout) == (0, "('scalar',) []\n"), done.stderr
