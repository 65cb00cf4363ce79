"""The manual's links lead somewhere, and its first examples run."""

import importlib
import json
import re
import shlex
from pathlib import Path

import pytest

from host_tools.impair import impair
from tests.support.commands import vqhost, vqprobe
from tests.support.pictures import programme, write_y4m

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "yocto-layer" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", page.read_text()) if "://" not in link]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def original(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_y4m(tmp_path / "original.y4m", programme(50, 960, 540))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert {ROOT / link for link in links(PAGES[0])} >= set(PAGES[1:])


def test_the_public_names_exist():
    rows = re.findall(r"^\| (`.*?) \| (`.*?) \|", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert rows
    for module_names, names in rows:
        modules = [importlib.import_module(name) for name in re.findall(r"`(.*?)`", module_names)]
        for name in re.findall(r"`(.*?)`", names):
            assert any(hasattr(module, name) for module in modules), name


def test_the_python_example_runs(original, capsys):
    exec(examples("docs/api.md", "python")[0], {})
    host_mos, *_, last = capsys.readouterr().out.splitlines()
    time_s, probe_mos, fdr = map(float, last.split())
    assert time_s == pytest.approx(2.0)
    assert probe_mos == pytest.approx(float(host_mos), abs=0.1)
    assert fdr < 0.5


def test_the_readmes_commands_run(original):
    impair(original, "clip.mp4", "delay:0.04")
    outputs = {}
    for line in examples("README.md", "sh")[1].splitlines():
        program, *arguments = shlex.split(line, comments=True)
        outputs[arguments[0]] = {"vqhost": vqhost, "vqprobe": vqprobe}[program](*arguments).stdout.decode()
    report = json.loads(outputs["run"].splitlines()[-1])
    assert report["mos_source"] == "sketch"
    assert report["mos"] == pytest.approx(float(re.search(r"MOS +(\d\.\d+)", outputs["score"])[1]), abs=0.3)
