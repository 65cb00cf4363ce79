"""Pictures: their content, size and rate, and their way to a real broker."""

import base64
import io
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from probe.config.settings import PictureSettings
from probe.service.thumbnails import Thumbnailer
from probe.telemetry import link as link_module
from probe.telemetry.messages import Stamp, to_json
from probe.telemetry.topics import parse_topic
from probe.video.frame import Frame, VideoFormat
from tests.support.brokers import Mosquitto, Relay, Subscriber, wait_until
from tests.support.commands import vqprobe
from tests.support.links import first_arrivals, running_link, send_reports
from tests.support.pictures import programme, texture, write_y4m

pytestmark = pytest.mark.host

SCHEMA = Path(__file__).parents[3] / "contrib" / "schemas" / "picture.schema.json"
BOTH = PictureSettings(on_alarm=True, thumbnail_interval_s=5)


def frame_of(luma, full_range=True):
    return Frame(luma, VideoFormat(*luma.shape[::-1], Fraction(25), full_range=full_range))


def at(uptime_s):
    return Stamp(ts_ms=1_800_000_000_000, boot="b00t", uptime_ms=round(1000 * uptime_s))


def pictures_of(luma, raised=(), name="main", full_range=True):
    return list(Thumbnailer(name, BOTH).take(frame_of(luma, full_range), raised, at(0)))


def decoded(png):
    from PIL import Image

    image = Image.open(io.BytesIO(base64.b64decode(png, validate=True)))
    assert image.mode == "L"
    return np.asarray(image)


@pytest.mark.parametrize(
    ("width", "height", "factor"), [(1920, 1080, 6), (720, 576, 4), (854, 480, 3), (320, 180, 1), (1080, 1920, 11)]
)
def test_a_picture_is_the_block_average_of_a_frame_with_any_stride(width, height, factor):
    luma = texture(width + 64, height)[:, :width]
    (picture,) = pictures_of(luma)
    assert (picture.width, picture.height) == (width // factor, height // factor)
    blocks = luma[: picture.height * factor, : picture.width * factor].reshape(picture.height, factor, -1, factor)
    assert np.abs(decoded(picture.png) - blocks.mean(axis=(1, 3))).max() <= 0.501


def test_video_black_and_white_become_those_of_the_png():
    (picture,) = pictures_of(np.tile(np.array([0, 16, 126, 235, 255], np.uint8), (4, 1)), full_range=False)
    assert decoded(picture.png)[0].tolist() == [0, 0, 128, 255, 255]


@pytest.mark.parametrize("shape", [(180, 320), (4320, 8192), (2, 8192), (4320, 2)])
def test_noise_of_any_shape_under_the_longest_name_stays_within_the_limits(shape):
    noise = np.random.default_rng(1).integers(0, 256, shape, np.uint8)
    picture, _ = pictures_of(noise, ["reference_lost"], name="\U0001f4fa" * 64)
    assert len(to_json(picture)) <= 64_000
    assert decoded(picture.png).shape == (picture.height, picture.width)
    assert picture.width <= 320 and picture.height <= 180


def test_a_flapping_alarm_and_thumbnails_keep_their_rates():
    thumbnailer, frame = Thumbnailer("main", BOTH), frame_of(texture(64, 36))
    times = [*range(22), 100, 101]
    taken = [(s, picture.alarm) for s in times for picture in thumbnailer.take(frame, ["freeze"], at(s))]
    assert [s for s, alarm in taken if alarm == "freeze"] == [0, 10, 20, 100]
    assert [s for s, alarm in taken if alarm is None] == [0, 5, 10, 15, 20, 100]


@pytest.mark.parametrize(
    ("table", "reasons"),
    [("", []), ("on_alarm = true", ["alarm"]), ("on_alarm = true\nthumbnail_interval_s = 600", ["thumbnail", "alarm"])],
)
def test_a_probe_sends_the_pictures_that_it_is_asked_for_and_no_others(mosquitto, tmp_path, table, reasons):
    from jsonschema import Draft202012Validator

    moving = programme(30, 640, 360)
    clip = write_y4m(tmp_path / "frozen.y4m", moving + moving[-1:] * 100)
    (tmp_path / "c.toml").write_text(f"[pictures]\n{table}\n")
    with Subscriber(mosquitto.url) as heard:
        vqprobe("run", "--config", tmp_path / "c.toml", "--input", clip, "--broker", mosquitto.url)
        heard.wait_offline()
    sent = [message for message in heard.messages if parse_topic(message.topic).kind == "picture"]
    pictures = sorted((json.loads(message.payload) for message in sent), key=lambda picture: "alarm" in picture)
    assert [picture["reason"] for picture in pictures] == reasons
    assert all(message.qos == (b'"alarm"' in message.payload) for message in sent)
    for picture in pictures:
        Draft202012Validator(json.loads(SCHEMA.read_text()) | {"additionalProperties": False}).validate(picture)
        assert picture.get("alarm", "freeze") == "freeze"
        shown = moving[-1 if "alarm" in picture else 24].reshape(180, 2, 320, 2).mean(axis=(1, 3))
        assert np.abs(decoded(picture["png"]) - (shown - 16) * 255 / 219).max() < 0.6


def test_after_an_outage_every_report_comes_before_the_few_pictures_kept(mosquitto, tmp_path):
    of_alarm, regular = pictures_of(texture(320, 180), ["freeze"])
    with (
        Relay(mosquitto.port, "down") as network,
        Subscriber(mosquitto.url) as heard,
        running_link(network.url, spool=tmp_path / "spool", spool_max_mb=0.1) as link,
    ):
        for seq in range(100):
            send_reports(link, [seq])
            link.send(of_alarm)
            link.send(regular)
        network.state = "up"
        wait_until(lambda: len(heard.payloads("/picture")) == 9)
        link.close()
        heard.wait_offline()
    kinds = [parse_topic(message.topic).kind for message in heard.messages]
    assert [kind for kind in kinds if kind in ("metrics", "picture")] == ["metrics"] * 100 + ["picture"] * 9


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_broker_that_hangs_up_on_large_messages_gets_every_report_and_pictures_pause(tmp_path, caplog, protocol):
    of_alarm, regular = pictures_of(texture(320, 180), ["freeze"])
    with (
        Mosquitto(tmp_path / "mosquitto", "allow_anonymous true", "max_packet_size 2000") as broker,
        Subscriber(broker.url) as heard,
        running_link(broker.url, protocol=protocol) as link,
    ):
        for picture in (regular, *[of_alarm] * 5):
            link.send(picture)
        wait_until(lambda: "pictures pause" in caplog.text)
        send_reports(link, range(5))
        wait_until(lambda: first_arrivals(heard) == list(range(5)))
        assert heard.payloads("/status").count(b"online") == 3


def test_a_subscriber_that_is_given_no_retained_messages_still_gets_the_info(mosquitto, monkeypatch):
    monkeypatch.setattr(link_module, "INFO_EVERY_S", 0.1)
    with running_link(mosquitto.url, retain=False) as link:
        send_reports(link, [0])
        wait_until(lambda: link.state().delivered)
        with Subscriber(mosquitto.url) as late:
            first, second, *_ = wait_until(lambda: len(late.json("/info")) > 1 and late.json("/info"))
    assert second["uptime_ms"] > first["uptime_ms"]
