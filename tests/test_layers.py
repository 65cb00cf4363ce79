"""Imports go one way, and the box's packages need only the box's libraries."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ALLOWED = {
    "cy_kernels": {"cy_kernels", "numpy"},
    "probe": {"probe", "cy_kernels", "numpy", "paho", "serial"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


@pytest.mark.parametrize("package", ALLOWED)
def test_a_package_imports_only_what_lies_below_it(package):
    files = [path for pattern in ("*.py", "*.pyi") for path in (ROOT / package).rglob(pattern)]
    found = {name.partition(".")[0] for path in files for name in imports(path)}
    assert "numpy" in found
    assert found - sys.stdlib_module_names - {"_typeshed"} <= ALLOWED[package]


@pytest.mark.parametrize(
    ("folders", "barred"),
    [
        (
            ("alignment", "bt1907", "j147", "meter", "reference", "sketch", "transport", "video"),
            ("telemetry", "console", "service"),
        ),
        (("config",), ("console",)),
    ],
    ids=["measuring", "config"],
)
def test_inside_the_probe_imports_go_one_way(folders, barred):
    found = {name for folder in folders for path in (ROOT / "probe" / folder).rglob("*.py") for name in imports(path)}
    assert "probe.errors" in found
    assert not [name for name in found if name.startswith(tuple(f"probe.{part}" for part in barred))]
