import platform
import re

import pytest

from probe.config.box_name import expand_device
from probe.errors import InputError

SERIAL = "sys/firmware/devicetree/base/serial-number"


def box(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return expand_device("{id}", root)


def adapter(name, address, assigned="0"):
    files = {"device": "", "address": f"{address}\n", "addr_assign_type": f"{assigned}\n"}
    return {f"sys/class/net/{name}/{file}": text for file, text in files.items()}


def test_a_box_keeps_its_name_whatever_else_changes_from_boot_to_boot(tmp_path):
    first = box(tmp_path / "a", {SERIAL: "10000000abcdef01\0", "etc/machine-id": "1"})
    assert re.fullmatch("[0-9a-f]{12}", first)
    assert box(tmp_path / "a", {"etc/machine-id": "2", **adapter("eth0", "dc:a6:32:00:00:01")}) == first
    assert expand_device("{host}-{id}", tmp_path / "a") == f"{platform.node()}-{first}"
    plain = box(tmp_path / "b", {**adapter("eth0", "02:00:00:00:00:01", "1"), **adapter("eth1", "dc:a6:32:00:00:02")})
    assert box(tmp_path / "b", adapter("eth0", "02:00:00:00:00:02", "1")) == plain


@pytest.mark.parametrize(
    "own",
    [lambda n: {SERIAL: f"{n}\0"}, lambda n: adapter("eth0", f"dc:a6:32:00:00:0{n}"), lambda n: {"etc/machine-id": n}],
    ids=["serial number", "MAC address", "machine-id"],
)
def test_two_boxes_from_one_image_differ(tmp_path, own):
    image = {SERIAL: "0000000000000000\0", "etc/machine-id": "baked in"}
    assert box(tmp_path / "a", image | own("1")) != box(tmp_path / "b", image | own("2"))


def test_a_box_with_nothing_of_its_own_needs_a_name_and_a_plain_name_stays(tmp_path):
    assert expand_device("box-{17}", tmp_path) == "box-{17}"
    with pytest.raises(InputError, match="give it a name"):
        box(tmp_path, {"etc/machine-id": "uninitialized\n"})
