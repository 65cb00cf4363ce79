import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from host_tools.pages import new_plot, render_page

HOSTILE = '<script>alert("x")</script> $\\frac{$ \x1b[31m 弟'
TEMPLATE = """{% extends "page.html" %}{% import "parts.html" as parts %}
{% block title %}{{ name }}{% endblock %}
{% block body %}
{{ parts.plot(axes, name) }}{{ parts.picture(rgb, name) }}{{ parts.warnings([name]) }}
{{ parts.table([name], [[name], [none | number]]) }}{{ parts.facts([(name, 1.23456 | number(2))]) }}
{% endblock %}"""


@pytest.fixture
def page(tmp_path, monkeypatch):
    package = tmp_path / tmp_path.name
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "sample.html").write_text(TEMPLATE)
    monkeypatch.syspath_prepend(tmp_path)
    axes = new_plot(HOSTILE, "y")
    axes.semilogy([HOSTILE, "b"], [1e-5, 1e-3], label=HOSTILE)
    axes.legend()
    rgb = np.zeros((8, 8, 3), np.uint8)
    return render_page(package.name, "sample.html", name=HOSTILE + "\udcff", axes=axes, rgb=rgb)


def test_text_stays_text_and_nothing_is_fetched(page):
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 10
    assert [uri.split(";")[0] for uri in re.findall('src="(.*?)"', page)] == ["data:image/svg+xml", "data:image/jpeg"]
    assert "<td>1.23</td>" in page and "<td>\N{EN DASH}</td>" in page
    assert "?" in page.encode().decode()


def test_plots_show_names_as_typed(page):
    svg = ElementTree.fromstring(base64.b64decode(re.search('svg\\+xml;base64,(.*?)"', page)[1]))
    texts = [element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")]
    assert texts.count(HOSTILE.replace("\x1b", "\ufffd")) == 3
    assert "0.0001" in texts
