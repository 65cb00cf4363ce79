"""The probes' pictures: what is taken, what is dropped, and which an incident shows."""

import base64
import io

import numpy as np
import pytest
from PIL import Image

from host_tools.monitor.decoding import Skipped
from host_tools.monitor.fleet import MAX_PICTURES_A_MINUTE
from host_tools.monitor.pictures import incident_pictures, read_png
from host_tools.monitor.retention import Expiry, Retention
from tests.support.rooms import line, query, sketch

NOISE = np.random.default_rng(1).integers(0, 256, (90, 160), np.uint8)


def flat(level, size=(90, 160)):
    return np.full(size, level, np.uint8)


def encoded(luma, kind="PNG", spoil=lambda data: data):
    file = io.BytesIO()
    Image.fromarray(luma).save(file, kind)
    return {"png": base64.b64encode(spoil(file.getvalue())).decode()}


def levels(room):
    """The level of the incident's picture, and of the one from upstream."""
    pictures = incident_pictures(room.store.database, room.incidents()[0])
    return [Image.open(io.BytesIO(read_png(room.store.database, one.id))).getpixel((0, 0)) for one in pictures]


def black_out(room):
    """Thumbnails every second, and in second 12 the picture of an alarm."""
    a, b = line(room, sketch(4.6), sketch(4.6))
    for second in range(30):
        b.sees = sketch(1.0, black_s=1.0) if 10 <= second < 20 else sketch(4.6)
        a.picture(flat(100 + second))
        b.picture(flat(second), "black" if second == 12 else None)
        room.run(1, a, b)
    return a


def test_an_incident_shows_its_alarms_picture_and_the_one_upstream_of_that_moment(room):
    black_out(room)
    assert levels(room) == [12, 112]


def test_thumbnails_keep_to_their_space_and_leave_an_incident_its_pictures(room):
    a, expiry = black_out(room), Expiry(room.store, Retention(picture_mb=0.2))
    for _ in range(30):
        a.picture(NOISE)
        room.tick()
        expiry.step(room.now_ms)
    ((used, newest_ms),) = query(room.path, "SELECT sum(length(png)), max(time_ms) FROM pictures WHERE NOT pinned")
    assert (80_000 < used <= 100_000, newest_ms) == (True, room.now_ms - 1000)
    assert levels(room) == [12, 112]


@pytest.mark.parametrize(
    ("luma", "changes", "outcome"),
    [
        (flat(0, (181, 320)), {}, "oversized"),
        (np.random.default_rng(2).integers(0, 256, (180, 320), np.uint8), {}, "oversized"),
        (NOISE, encoded(flat(0, (2000, 2000))), "junk"),
        (NOISE, encoded(NOISE, "JPEG"), "junk"),
        (NOISE, encoded(np.dstack([flat(9)] * 3)), "junk"),
        (NOISE, encoded(NOISE, spoil=lambda data: data[:-12]), "junk"),
        (NOISE, encoded(NOISE, spoil=lambda data: data[:99] + b"?" + data[100:]), "junk"),
        (NOISE, encoded(NOISE, spoil=lambda data: data + b"<script>"), "junk"),
        (NOISE, {"png": "not base64 é"}, "junk"),
        (NOISE, {"png": 7}, "junk"),
        (NOISE, {"reason": "alarm"}, "junk"),
    ],
)
def test_a_malformed_or_oversized_picture_is_dropped(room, luma, changes, outcome):
    with pytest.raises(Skipped) as skipped:
        room.probe("box").picture(luma, **changes)
    room.tick()
    assert (skipped.value.reason, query(room.path, "SELECT id FROM pictures")) == (outcome, [])


def test_a_flood_of_pictures_is_dropped_until_the_next_minute(room):
    box = room.probe("box")
    for _ in range(MAX_PICTURES_A_MINUTE):
        box.picture(flat(0, (2, 2)))
    with pytest.raises(Skipped, match="pictures a minute"):
        box.picture(NOISE)
    room.tick(60)
    box.picture(NOISE)
