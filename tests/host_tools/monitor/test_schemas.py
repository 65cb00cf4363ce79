"""The JSON Schemas in contrib/ and the Telegraf example, against what the real probe publishes."""

import json
import tomllib
from dataclasses import fields
from fnmatch import fnmatch
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from jsonschema import Draft202012Validator
from paho.mqtt.client import topic_matches_sub

from probe.telemetry import messages
from probe.telemetry.topics import parse_topic
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.commands import vqhost, vqprobe
from tests.support.pictures import noisy, programme, write_y4m

CONTRIB = Path(__file__).parents[3] / "contrib"
KINDS = ("status", "info", "metrics", "alarm", "health")


def schema(kind):
    return json.loads((CONTRIB / "schemas" / f"{kind}.schema.json").read_text())


def keys(*records):
    return {field.name for record in records for field in fields(record)}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """All that probes with each kind of evidence say of a clip that ends in black."""
    folder = tmp_path_factory.mktemp("schemas")
    source, marked, seen, sketch = (folder / name for name in ("source.y4m", "marked.y4m", "seen.y4m", "sketch"))
    pictures = programme(50, 640, 360)
    vqhost("mark", write_y4m(source, pictures), marked, "--profile", "distribution", "--sketch", sketch)
    black = write_y4m(folder / "black.y4m", [noisy(np.full((360, 640), 16), 0.5)] * 125).read_bytes()
    seen.write_bytes(marked.read_bytes() + black.partition(b"\n")[2])
    evidence = (["--reference", marked], ["--sketch", sketch], ["--profile", "distribution", "--regions"], [])
    with Mosquitto(folder / "mosquitto") as broker, Subscriber(broker.url, "vqprobe/v1/#") as subscriber:
        for flags in evidence:
            vqprobe("run", "--input", seen, "--broker", broker.url, "--upstream", "lab/head", *flags)
        subscriber.wait_offline(len(evidence))
    return subscriber.messages


@pytest.mark.parametrize("kind", KINDS)
def test_every_message_of_the_probe_fits_its_schema_with_no_key_to_spare(published, kind):
    Draft202012Validator.check_schema(schema(kind))
    validator = Draft202012Validator(schema(kind) | {"additionalProperties": False})
    payloads = [message.payload for message in published if parse_topic(message.topic).kind == kind]
    assert payloads
    for payload in payloads:
        validator.validate(payload.decode() if kind == "status" else json.loads(payload))


def test_those_messages_cover_each_kind_of_evidence(published):
    reports = [json.loads(message.payload) for message in published if message.topic.endswith("/metrics")]
    assert {report.get("mos_source") for report in reports} >= {"reference", "sketch", None}
    assert {key for report in reports for key in report} >= {"fdr", "fdr_region_0", "psnr_db", "alarms"}


def test_the_schemas_list_every_key_and_alarm_that_the_probe_knows():
    records = {
        "metrics": (messages.Report, messages.Measurement),
        "alarm": (messages.Alarm,),
        "info": (messages.Info,),
        "health": (messages.Health,),
    }
    for kind, own in records.items():
        expected = {"schema", *keys(messages.Stamp, *own)} - {"stamp", "measurement", "fdr_region"}
        assert set(schema(kind)["properties"]) == expected
    assert set(schema("info")["properties"]["inputs"]["items"]["properties"]) == keys(messages.InputInfo)
    assert schema("alarm")["properties"]["name"]["enum"] == list(get_args(messages.AlarmName))


def test_a_batch_of_the_telegraf_example_fills_within_a_brokers_default_window():
    assert tomllib.loads((CONTRIB / "telegraf.conf").read_text())["agent"]["metric_batch_size"] < 20


def test_the_telegraf_example_takes_the_reports_and_keeps_their_words_and_flags(published):
    (consumer,) = tomllib.loads((CONTRIB / "telegraf.conf").read_text())["inputs"]["mqtt_consumer"]
    taken = {parse_topic(m.topic).kind for m in published if topic_matches_sub(*consumer["topics"], m.topic)}
    assert taken == {"metrics"}
    kept = (*consumer["tag_keys"], *consumer["json_string_fields"], *consumer["topic_parsing"][0]["tags"].split("/"))
    for key, rule in schema("metrics")["properties"].items():
        if "enum" in rule or rule.get("type") in ("string", "boolean"):
            assert any(fnmatch(key, pattern) for pattern in kept), key
