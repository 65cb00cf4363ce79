from contextlib import ExitStack, closing

import pytest

from host_tools.monitor import Monitor
from tests.support.brokers import Mosquitto, wait_until
from tests.support.browsers import chromium
from tests.support.rooms import ODD_CHANNEL, ODD_NAMES, FakeProbe, Room, marker, publishing, reporting, sketch


@pytest.fixture
def room(tmp_path):
    with closing(Room(tmp_path / "room.db")) as opened:
        yield opened


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("chromium")) as opened:
        yield opened


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A running monitor with a fault between `head` and `edge`, an offline probe, and a chain of odd names.

    `probes` are those that report, and `publish` reaches its broker.
    """
    folder = tmp_path_factory.mktemp("busy")
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "mosquitto")).url
        monitor = stack.enter_context(Monitor(broker, folder / "room.db", "127.0.0.1:0"))
        monitor.publish = publish = stack.enter_context(publishing(broker))
        poor = sketch(2.2, psnr_db=27.5, psnr_source="sketch", cause="coding", colour_error=1.5) | marker(0.3)
        poor |= {"mos_uncertainty": 0.1, "viewer_mos": 2.4, "ts_packets_lost": 0, "scan": "deinterlaced"}
        monitor.probes = [
            FakeProbe(publish, "head"),
            FakeProbe(publish, "edge", "head", sees=poor),
            FakeProbe(publish, "box", "edge", sees=sketch(2.0, sketch_state="searching")),
            *(
                FakeProbe(publish, name, upstream, channel=ODD_CHANNEL)
                for name, upstream in zip(ODD_NAMES, (None, *ODD_NAMES), strict=False)
            ),
        ]
        gone = FakeProbe(publish, "gone", "edge")
        for probe in (*monitor.probes, gone):
            probe.log_in().report()
        gone.alarm("black")
        gone.send("status", b"offline", True)
        monitor.probes[1].alarm("low_mos")
        stack.enter_context(reporting(monitor.probes))
        wait_until(lambda: monitor.verdicts() and monitor.verdict_log())
        yield monitor
