"""Finding the channel by its pictures, with the broker's part played here. Times are the video's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.channel.finder import ChannelFinder
from probe.channel.index import MAX_CHANNELS, IndexEncoder, IndexStore
from probe.video.frame import NoSignal
from tests.support.pictures import noisy, programme
from tests.support.sources import frames

RATE = 25
CHANNELS = {name: programme(16 * RATE, 160, 90, seed) for seed, name in enumerate(["news", "sport", "films"])}
NEWS, SPORT, FILMS = CHANNELS.values()
BLACK = np.full_like(NEWS[0], 16)


def tunings(shown, delay_s=2.0, channels=CHANNELS):
    """The box shows `shown`, having started `delay_s` after the head-ends. Give each tuning with its time."""
    finder, encoders, histories, found = ChannelFinder(), {name: IndexEncoder() for name in channels}, {}, []
    sent = zip(*(frames(pictures) for pictures in channels.values()), strict=False)
    for number, item in enumerate([None] * round(delay_s * RATE) + list(frames(shown))):
        for (name, encoder), frame in zip(encoders.items(), next(sent, ()), strict=False):
            if messages := encoder.add(frame):
                histories[name] = messages.history
                if found and finder.tuning.channel in (None, name):
                    finder.receive(name, messages.latest)
        if item is not None:
            finder.follow(item)
            if not found or found[-1][1] is not finder.tuning:
                found.append((number / RATE - delay_s, finder.tuning))
                for name, history in histories.items() if finder.tuning.channel is None else ():
                    finder.receive(name, history)
    return found


def names(found):
    return [tuning.channel for _, tuning in found]


@pytest.mark.parametrize(("delay_s", "wait"), [(0.0, 0), (2.0, 30), (6.0, 10)])
def test_a_change_is_followed_within_4_s_of_the_picture(delay_s, wait):
    found = tunings([*NEWS[:100], *[BLACK] * wait, *SPORT[100 + wait : 240]], delay_s)
    assert names(found) == [None, "news", None, "sport"]
    assert found[1][0] < 4 and found[3][0] - (100 + wait) / RATE < 4
    assert (found[1][1].zap_time_s, found[3][1].zap_time_s) == (None, pytest.approx(wait / RATE))


def test_another_size_other_levels_noise_and_a_banner_do_not_matter():
    shown = [noisy(0.8 * picture.repeat(2, 0).repeat(2, 1) + 30, 4, seed) for seed, picture in enumerate(FILMS[:100])]
    for picture in shown:
        picture[125:] = 60
    assert names(tunings(shown)) == [None, "films"]


@pytest.mark.parametrize("fault", [BLACK, NEWS[99], NoSignal(1 / RATE, "gone")], ids=["black", "frozen", "no signal"])
def test_a_fault_is_the_channels_and_not_a_change(fault):
    assert names(tunings([*NEWS[:100], *[fault] * 150, *NEWS[250:330]])) == [None, "news"]


def test_pictures_that_are_on_no_channel_or_on_two_get_no_name():
    assert names(tunings([*NEWS[:100], *programme(150, 160, 90, seed=9)])) == [None, "news", None]
    assert names(tunings(NEWS[:200], channels={**CHANNELS, "news-hd": NEWS})) == [None]
    assert names(tunings([NEWS[0]] * 150, channels={"slate": [NEWS[0]] * 250})) == [None]


def test_a_programme_that_another_channel_showed_first_does_not_take_its_name():
    earlier = {"late": [*SPORT[:75], *NEWS], "early": NEWS}
    assert names(tunings([*[BLACK] * 75, *NEWS[:150]], 0.0, earlier)) == [None]


def test_the_format_of_version_1_and_a_lost_message():
    store, signatures = IndexStore(), [bytes([number] * 8) for number in range(1, 4)]
    for first, signature in zip((7, 9, 6), signatures, strict=True):
        store.add("news", b"\x01\x34\x12" + first.to_bytes(4, "little") + signature, 0.0)
    (index,) = store.current(0.0).values()
    assert (index.end, index.signatures[:, 0].tolist()) == (10, [3, 1, 0, 2])
    assert store.current(41.0) == {}


@given(
    st.lists(st.binary(max_size=40) | st.tuples(st.integers(0, 2**32 - 1) | st.integers(0, 400), st.integers(1, 200)))
)
def test_any_messages_take_bounded_memory(messages):
    store = IndexStore()
    for message in messages:
        if isinstance(message, tuple):
            message = b"\x01\0\0" + message[0].to_bytes(4, "little") + bytes(8 * message[1])
        store.add("news", message, 0.0)
    assert all(len(index.signatures) <= 160 for index in store.current(0.0).values())


def test_the_number_of_channels_is_bounded():
    store = IndexStore()
    for number in range(MAX_CHANNELS + 5):
        store.add(str(number), b"\x01" + bytes(14), 0.0)
    assert len(store.current(0.0)) == MAX_CHANNELS
