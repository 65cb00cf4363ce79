"""Holds the recipe to the tree that it packages."""

import configparser
import hashlib
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from probe.version import VERSION

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "yocto-layer/recipes-multimedia/vqprobe"
RECIPE = (FOLDER / f"vqprobe_{VERSION}.bb").read_text()

# Which package has which module, on scarthgap and wrynose: see python3-manifest.json in openembedded-core.
PACKAGES = {
    "asyncio": "asyncio concurrent",
    "compression": "gzip",
    "core": """
        __future__ abc argparse array atexit binascii bisect codecs collections contextlib copy csv dataclasses enum
        errno functools gc heapq importlib inspect io ipaddress itertools lzma math operator os pathlib platform pwd re
        select selectors shutil signal stat struct subprocess sys textwrap threading time traceback types typing
        unicodedata urllib warnings weakref zlib
    """,
    "crypt": "hashlib",
    "ctypes": "ctypes",
    "datetime": "datetime",
    "difflib": "difflib",
    "fcntl": "fcntl",
    "io": "socket ssl tempfile termios",
    "json": "json",
    "logging": "logging",
    "math": "random",
    "mmap": "mmap",
    "netclient": "base64 hmac secrets uuid",
    "numbers": "decimal fractions numbers",
    "numpy": "numpy",
    "paho-mqtt": "paho",
    "pyserial": "serial",
    "resource": "resource",
    "shell": "shlex",
    "statistics": "statistics",
    "stringold": "string",
    "threading": "queue",
    "tomllib": "tomllib",
    "unixadmin": "getpass",
}
OWNERS = {module: f"python3-{package}" for package, modules in PACKAGES.items() for module in modules.split()}
# A pattern, since Cython is no Python to the parser.
IMPORT = re.compile(r"^ *(?:import (\w+)[\w.]*(?: as \w+)? *(?:#.*)?$|from (\w+)[\w.]* import )", re.MULTILINE)


def words_of(variable):
    return re.search(rf'^{re.escape(variable)} \+?= "([^"]*)"', RECIPE, re.MULTILINE)[1].replace("\\", " ").split()


def test_rdepends_are_exactly_what_the_box_imports():
    files = [*(ROOT / "probe").rglob("*.py"), *(ROOT / "cy_kernels").glob("*.py"), *(ROOT / "cy_kernels").glob("*.pyx")]
    modules = {"".join(names) for path in files for names in IMPORT.findall(path.read_text())} - {"probe", "cy_kernels"}
    assert not modules - OWNERS.keys(), "add these to PACKAGES"
    assert words_of("RDEPENDS:${PN}") == sorted({OWNERS[module] for module in modules})


def test_the_sources_exist_and_leave_out_the_hosts_package():
    names = {re.fullmatch(r"file://([^;]+).*", entry)[1] for entry in words_of("SRC_URI")}
    assert [name for name in names if not ((ROOT / name).exists() or (FOLDER / "files" / name).exists())] == []
    assert {"probe", "cy_kernels"} <= names
    assert "host_tools" not in names


def test_the_recipes_sources_give_a_package_with_all_its_data(tmp_path):
    source, built = tmp_path / "source", tmp_path / "built"
    source.mkdir()
    for name in re.findall(r"file://([^;]+);subdir", " ".join(words_of("SRC_URI"))):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
        elif (ROOT / name).exists():
            shutil.copy(ROOT / name, source)
    # Not setup.py, which adds only the compiled modules and takes long over them.
    command = [sys.executable, "-c", "import setuptools; setuptools.setup()", "build_py", f"--build-lib={built}"]
    subprocess.run(command, cwd=source, check=True, capture_output=True)

    def files(folder):
        return {str(path.relative_to(folder)) for path in (folder / "probe").rglob("*") if path.is_file()}

    assert {path.name for path in built.iterdir()} == {"probe", "cy_kernels"}
    assert {name for name in files(source) if "__pycache__" not in name} == files(built)
    assert any(name.startswith("probe/j147/calibrations/") for name in files(built))


def test_the_licence_checksum_is_current():
    assert words_of("LIC_FILES_CHKSUM") == [
        f"file://LICENSE;md5={hashlib.md5((ROOT / 'LICENSE').read_bytes()).hexdigest()}"
    ]


def test_the_unit_may_write_where_the_packaged_configuration_spools():
    unit = configparser.ConfigParser(strict=False)
    unit.read(FOLDER / "files/vqprobe.service")
    spool = re.search(r'^spool = "(.*)"', (ROOT / "probe/config/vqprobe.toml").read_text(), re.MULTILINE)[1]
    assert Path(spool).is_relative_to(Path("/var/lib", unit["Service"]["StateDirectory"]))


def test_the_recipes_edits_turn_the_console_on_and_give_each_box_its_own_name():
    edit = "\n".join(re.findall(r"sed -i '(.*)' ", RECIPE)).replace("${VQPROBE_CONSOLE}", "ttyS1")
    edited = subprocess.run(["sed", edit, ROOT / "probe/config/vqprobe.toml"], capture_output=True, text=True).stdout
    assert tomllib.loads(edited)["console"] == {"serial": "/dev/ttyS1"}
    assert tomllib.loads(edited)["device"] == "{host}-{id}"


@pytest.mark.parametrize("release", ["scarthgap", "wrynose"])
def test_oelint_finds_nothing(release):
    # The suppressed rule would open a connection.
    command = [sys.executable, "-m", "oelint_adv", "--quiet", "--jobs=1", "--suppress=oelint.vars.homepageping"]
    files = [ROOT / "yocto-layer/conf/layer.conf", *FOLDER.glob("*.bb")]
    done = subprocess.run([*command, f"--release={release}", *files], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
