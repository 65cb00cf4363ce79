from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

from probe.config.keys import TABLES, key_types
from probe.telemetry import messages

DOCS = Path(__file__).parents[3] / "docs"

pytestmark = pytest.mark.skipif(not DOCS.is_dir(), reason="the docs are not installed")


def undocumented(names, page):
    text = (DOCS / page).read_text(encoding="utf-8").replace("_<n>", "")
    return {name for name in names if f"`{name}`" not in text}


def test_the_docs_name_every_key_of_every_message():
    kinds = (*get_args(messages.Message), messages.Stamp, messages.Measurement, messages.InputInfo)
    keys = {field.name for kind in kinds for field in fields(kind)} - {"stamp", "measurement"}
    assert undocumented([*keys, *get_args(messages.AlarmName)], "telemetry.md") == set()


def test_the_docs_name_every_key_of_the_configuration():
    assert undocumented([name for table in TABLES for name in key_types(table)], "configuration.md") == set()
