"""A real Prometheus above the monitor, with the examples in contrib/."""

import json
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.brokers import free_port, wait_until
from tests.support.rooms import ODD_CHANNEL, ODD_NAMES, FakeProbe, fetch, post

CONTRIB = Path(__file__).parents[3] / "contrib"

pytestmark = pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")


def promtool(*arguments, stdin=None):
    done = subprocess.run(["promtool", *arguments], input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def prometheus(busy, tmp_path_factory):
    """Answers PromQL. It runs the example's settings and rules, only faster."""

    def evaluate(expression):
        answer = json.loads(fetch(f"http://{address}", "/api/v1/query", query=expression).text)
        assert answer["status"] == "success", answer
        return [(sample["metric"], float(sample["value"][1])) for sample in answer["data"]["result"]]

    def has_scraped():
        with suppress(ConnectionError, json.JSONDecodeError):
            return evaluate("count_over_time(vqprobe_mos_withheld[1m]) > 1")

    busy.probes.append(FakeProbe(busy.publish, "guide", sees={"mos_withheld": "menu"}).log_in())
    post(busy.url, "silences", probe="lab/gone", duration_s=3600)
    busy.catch_up()
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    settings = (CONTRIB / "prometheus" / "prometheus.yml").read_text()
    settings = settings.replace("15s", "1s").replace("127.0.0.1:8147", busy.url.removeprefix("http://"))
    (folder / "prometheus.yml").write_text(settings)
    shutil.copy(CONTRIB / "prometheus" / "alerts.yml", folder)
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
    with subprocess.Popen(["prometheus", *flags], cwd=folder) as process:
        try:
            wait_until(has_scraped)
            yield evaluate
        finally:
            process.kill()


def test_promtool_accepts_the_settings_the_rules_and_the_metrics(busy):
    promtool("check", "config", CONTRIB / "prometheus" / "prometheus.yml")
    promtool("check", "rules", CONTRIB / "prometheus" / "alerts.yml")
    promtool("check", "metrics", stdin=fetch(busy.url, "/metrics").text)


def test_each_rule_fires_when_it_should():
    promtool("test", "rules", Path(__file__).with_name("alerts_test.yml"))


@pytest.mark.skipif(not shutil.which("amtool"), reason="Alertmanager is not installed")
@pytest.mark.parametrize(("severity", "receiver"), [("critical", "on-call"), ("warning", "day-queue")])
def test_alertmanager_routes_by_severity(severity, receiver):
    config = f"--config.file={CONTRIB / 'prometheus' / 'alertmanager.yml'}"
    routed = subprocess.check_output(["amtool", "config", "routes", "test", config, f"severity={severity}"], text=True)
    assert routed.strip() == receiver


def test_it_scrapes_figures_with_their_names_intact(prometheus):
    mos = {
        (labels["device"], labels["channel"], labels["source"]): value for labels, value in prometheus("vqprobe_mos")
    }
    assert mos == {
        **{(device, "news", "sketch"): value for device, value in (("head", 4.6), ("edge", 2.2), ("box", 2.0))},
        **{(name, ODD_CHANNEL, "sketch"): 4.6 for name in ODD_NAMES},
    }


def test_what_the_receiver_does_to_the_picture_is_a_label(prometheus):
    words = prometheus('{__name__=~"vqprobe_(presentation|mos_withheld)"}')
    found = {labels["device"]: labels.get("change") or labels["reason"] for labels, _ in words}
    assert found == {"edge": "deinterlaced", "guide": "menu"}


def test_a_shared_fault_sets_off_one_alert(prometheus):
    ((labels, _),) = wait_until(lambda: prometheus("ALERTS"))
    assert (labels["alertname"], labels["first_bad"]) == ("VqprobeSharedFault", "lab/edge/main")


def test_every_panel_of_the_dashboard_finds_data_and_every_rule_its_metrics(prometheus):
    for panel in json.loads((CONTRIB / "grafana-dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            assert prometheus(re.sub(r"\$(site|channel)", ".*", target["expr"])), panel["title"]
    for name in set(re.findall(r"vqprobe_\w+", (CONTRIB / "prometheus" / "alerts.yml").read_text())):
        assert prometheus(name), name


def test_the_figures_of_a_probe_that_has_gone_are_removed(busy, prometheus):
    def series():
        return {labels["__name__"]: value for labels, value in prometheus('{device="visitor"}')}

    busy.probes.append(visitor := FakeProbe(busy.publish, "visitor").log_in())
    wait_until(lambda: series().get("vqprobe_mos"))
    busy.probes.remove(visitor)
    # Said again and again, as a report that was under way would undo it.
    wait_until(lambda: visitor.send("status", b"offline") or series() == {"vqprobe_up": 0})
    visitor.send("info", b"", True)
    wait_until(lambda: series() == {})
