"""A started `Link`, as the service sets it up."""

from contextlib import contextmanager

from probe.config.settings import MqttSettings, Settings
from probe.telemetry.link import Link
from tests.support import messages


@contextmanager
def running_link(url, *, site="lab", device="box", **mqtt):
    mqtt = {key: str(value) if hasattr(value, "parent") else value for key, value in mqtt.items()}
    link = Link(Settings(site=site, device=device, mqtt=MqttSettings(broker=url, **mqtt)), messages.stamp)
    link.send(messages.info())
    link.start()
    try:
        yield link
    finally:
        link.close(timeout_s=0.2)


def send_reports(link, numbers, **fields):
    for seq in numbers:
        link.send(messages.report(seq, **fields))


def first_arrivals(subscriber):
    """The `seq` of the reports heard, in order, without duplicates."""
    return list(dict.fromkeys(report["seq"] for report in subscriber.json("/metrics")))
