import pytest

from host_tools.broker import embedded_broker
from probe.errors import InputError
from tests.support.brokers import Relay, Subscriber, wait_until
from tests.support.links import first_arrivals, running_link, send_reports


def test_it_carries_reports_in_order_and_keeps_retained_messages():
    with embedded_broker() as url:
        with Subscriber(url) as heard, running_link(url) as link:
            send_reports(link, range(100))
            link.close()
            heard.wait_offline()
        assert first_arrivals(heard) == list(range(100))
        with Subscriber(url) as late:
            # amqtt sends a retained message at the login and again at the subscription.
            assert set(wait_until(lambda: late.payloads("/status"))) == {b"offline"}


def test_it_sends_the_will():
    with (
        embedded_broker() as url,
        Subscriber(url) as heard,
        Relay(int(url.rpartition(":")[2])) as relay,
        running_link(relay.url) as link,
    ):
        wait_until(lambda: link.state().connected)
        relay.state = "down"
        heard.wait_offline()
        assert heard.payloads("/status")[:2] == [b"online", b"offline"]


def test_a_port_in_use_is_one_line():
    with embedded_broker() as url:
        port = int(url.rpartition(":")[2])
        with pytest.raises(InputError, match=f"cannot start a broker on port {port}"), embedded_broker(port):
            pass
