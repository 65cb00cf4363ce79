import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from probe.errors import InputError
from probe.telemetry.topics import Topic, check_name, fleet_filter, is_name, parse_topic, sketch_topic

names = st.sampled_from(["status", "info", "alarm", "metrics", "sketch", "v1", "Málaga", "=1+1"]) | st.text(max_size=8)


def test_the_topics_are_spelled_as_documented():
    assert str(Topic("s", "d", "status")) == "vqprobe/v1/s/d/status"
    assert str(Topic("s", "d", "metrics", "main")) == "vqprobe/v1/s/d/main/metrics"
    assert str(Topic("s", "d", "alarm", "main", "freeze")) == "vqprobe/v1/s/d/main/alarm/freeze"
    assert sketch_topic("news") == "vqprobe/sketch/v1/news"
    assert fleet_filter("s") == "vqprobe/v1/s/#"


@pytest.mark.parametrize("name", ["", "a/b", "+", "a#", " a", "a\n", "\0", "\x1b[2J", "x" * 65, "\udcff"])
def test_a_bad_name_is_refused_in_one_line(name):
    with pytest.raises(InputError, match=r"^site: .* is not a usable name"):
        check_name(name, "site")


@given(*[names.filter(is_name)] * 3)
def test_any_names_come_back_and_no_sketch_is_a_probes_topic(site, device, other):
    for topic in (
        Topic(site, device, "health"),
        Topic(site, device, "metrics", other),
        Topic(site, device, "alarm", other, "black"),
    ):
        assert parse_topic(str(topic)) == topic
        assert topic_matches_sub(fleet_filter(site), str(topic))
    assert not topic_matches_sub(fleet_filter(), sketch_topic(other))


@pytest.mark.parametrize("text", ["", "vqprobe/v2/s/d/status", "vqprobe/v1/s/status", "vqprobe/v1//d/info"])
def test_other_topics_are_not_parsed(text):
    assert parse_topic(text) is None
