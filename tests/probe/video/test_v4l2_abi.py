"""Holds the ctypes structures, as this Python lays them out, to the kernel's header. Under QEMU that checks ARM."""

import ctypes
import platform
import shutil
import subprocess

import pytest

from probe.video.v4l2 import abi

CROSS_COMPILERS = {"aarch64": "aarch64-linux-gnu-gcc", "armv7l": "arm-linux-gnueabihf-gcc"}
COMPILER = shutil.which(CROSS_COMPILERS.get(platform.machine(), "cc"))

STRUCTURES = {
    abi.Capability: "v4l2_capability",
    abi.VideoInput: "v4l2_input",
    abi.FormatDescription: "v4l2_fmtdesc",
    abi.Format: "v4l2_format",
    abi.PixelFormat: "v4l2_pix_format",
    abi.PlaneFormat: "v4l2_plane_pix_format",
    abi.MultiPlanarFormat: "v4l2_pix_format_mplane",
    abi.CaptureParameters: "v4l2_streamparm",
    abi.FrameInterval: "v4l2_frmivalenum",
    abi.Timings: "v4l2_dv_timings",
    abi.EventSubscription: "v4l2_event_subscription",
    abi.RequestBuffers: "v4l2_requestbuffers",
    abi.BufferPlane: "v4l2_plane",
}
# These two are members of a padded union, and stop after the last field that is read.
PARTIAL = (abi.PixelFormat, abi.MultiPlanarFormat)


def member(structure, field):
    if field.startswith("tv_"):
        return f"timestamp.{field}"
    if structure is abi.Timings and field != "type":
        return f"bt.{field}"
    if structure is abi.FrameInterval and field.endswith("ator"):
        return f"discrete.{field}"
    if structure is abi.CaptureParameters and field != "type":
        return f"parm.capture.{field}" if field.startswith("cap") else f"parm.capture.timeperframe.{field}"
    return field


def facts(calls):
    for structure, name in {**STRUCTURES, calls.structure: "v4l2_buffer"}.items():
        if structure not in PARTIAL:
            yield f"sizeof(struct {name}) == {ctypes.sizeof(structure)}"
        for field, _ in structure._fields_:
            if not field.startswith(("reserved", "rest")):
                place, path = getattr(structure, field), member(structure, field)
                yield f"offsetof(struct {name}, {path}) == {place.offset}"
                yield f"sizeof(((struct {name} *)0)->{path}) == {place.size}"
    constants = {name: value for name, value in vars(abi).items() if name.startswith(("V4L2_", "VID"))}
    constants |= {"VIDIOC_QUERYBUF": calls.query, "VIDIOC_QBUF": calls.queue, "VIDIOC_DQBUF": calls.dequeue}
    for name, value in constants.items():
        yield f"{name} == {value}u"


@pytest.mark.skipif(COMPILER is None, reason="no C compiler for this CPU")
@pytest.mark.parametrize(
    ("calls", "flags"),
    [(abi.BUFFER_CALLS[0], ["-D_TIME_BITS=64", "-D_FILE_OFFSET_BITS=64"]), (abi.BUFFER_CALLS[1], ["-U_TIME_BITS"])],
    ids=["64-bit time", "time in a long"],
)
def test_layouts_and_constants_are_the_kernels(calls, flags):
    lines = ["#include <stddef.h>", "#include <linux/videodev2.h>"]
    lines += [f'_Static_assert({fact}, "{fact}");' for fact in facts(calls)]
    command = [COMPILER, *flags, "-fsyntax-only", "-x", "c", "-"]
    done = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
