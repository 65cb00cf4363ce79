"""The JSON API and the CSV export, over HTTP."""

import csv
import io
import json

import pytest

from host_tools.monitor import api
from host_tools.tables.cells import unguard_formula
from tests.support.brokers import wait_until
from tests.support.rooms import ODD_CHANNEL, ODD_NAMES, ask, fetch


def table(busy, path, **query):
    response = fetch(busy.url, f"/api/v1/{path}", **query)
    assert (response.getheader("Content-Type"), response.text[0]) == ("text/csv; charset=utf-8", "\ufeff")
    return list(csv.DictReader(io.StringIO(response.text[1:])))


def test_the_status_counts_the_inputs_in_each_state(busy):
    status = ask(busy.url, "status")
    assert status["states"] == {"outage": 0, "degraded": 2, "unknown": 1, "unrated": 0, "good": 4}
    assert (status["connected"], status["reports_missed"], "problem" in status) == (True, 0, False)


@pytest.mark.parametrize("path", ["verdicts", "verdict-log"])
def test_the_verdict_names_the_link(busy, path):
    (verdict,) = ask(busy.url, path)["verdicts"]
    assert (verdict["last_good"], verdict["first_bad"]) == ("lab/head/main", ["lab/edge/main"])
    assert (verdict["located"], verdict["scope"], verdict["affected"]) == (True, "shared", 2)


def test_the_verdict_log_keeps_to_its_span(busy):
    assert ask(busy.url, "verdict-log", from_ms=1, to_ms=2) == {"verdicts": []}


@pytest.mark.parametrize(
    ("query", "total"),
    [
        *(({"q": "news MOS"}, 1), ({"q": "mos %"}, 0), ({"q": "mos", "limit": 1, "from_ms": 1}, 1), ({"to_ms": 2}, 0)),
        *(({"probe": "lab/box"}, 1), ({"probe": "lab/head"}, 0), ({"from_ms": 2**52}, 0)),
    ],
)
def test_incidents_are_found_by_time_input_and_words(busy, query, total):
    (incident,) = wait_until(lambda: ask(busy.url, "incidents", probe="lab/box", q="edge")["incidents"])
    assert (incident["cause"], incident["since_ms"] < incident["until_ms"]) == ("mos", True)
    answer = ask(busy.url, "incidents", **query)
    assert (answer["total"], [one["id"] for one in answer["incidents"]]) == (total, [incident["id"]] * total)


def test_availability_comes_worst_first_and_names_stay_text_in_its_csv(busy):
    wait_until(lambda: ask(busy.url, "availability")["total"] == 2)
    assert [row["name"] for row in ask(busy.url, "availability")["rows"]] == ["news", ODD_CHANNEL]
    assert [row["channel"] for row in table(busy, "availability.csv")] == ["news", f"'{ODD_CHANNEL}"]


def test_a_very_long_url_is_refused_with_no_traceback(busy, caplog):
    assert (fetch(busy.url, "/api/v1/probes", q="x" * 20_000).status, caplog.text) == (400, "")


def test_chains_are_trees_with_the_suspect_link_marked(busy):
    news, odd = ask(busy.url, "chains")["chains"]
    (edge,) = news["root"]["children"]
    assert (news["channel"], odd["channel"]) == ("news", ODD_CHANNEL)
    assert [(node["device"], node["suspect_link"]) for node in (news["root"], edge, *edge["children"])] == [
        *(("head", False), ("edge", True), ("box", False), ("gone", False))
    ]


@pytest.mark.parametrize(
    ("query", "total", "devices"),
    [
        ({"limit": 3}, 7, ["box", "edge", "gone"]),
        ({"limit": 1, "offset": 1}, 7, ["edge"]),
        ({"q": "NEWS degraded"}, 2, ["box", "edge"]),
        ({"q": "low_mos"}, 1, ["edge"]),
        ({"q": "o'brien SÖHNE"}, 1, [ODD_NAMES[2]]),
        ({"q": "%"}, 0, []),
    ],
)
def test_probes_come_worst_first_in_pages_and_can_be_searched(busy, query, total, devices):
    answer = ask(busy.url, "probes", **query)
    assert (answer["total"], [probe["device"] for probe in answer["probes"]]) == (total, devices)


def test_an_unknown_probe_has_no_figures_and_its_alarms_are_stale(busy):
    gone = ask(busy.url, "probe", probe="lab/gone")
    assert (gone["state"], gone["reason"], "mos" in gone) == ("unknown", "it is offline", False)
    alarms = ask(busy.url, "alarms")["alarms"]
    assert [(alarm["name"], alarm["stale"]) for alarm in alarms] == [("low_mos", False), ("black", True)]


def test_history_comes_as_series_and_as_pages_of_reports(busy):
    series = ask(busy.url, "series", probe="lab/edge/main")
    assert [series[key][-1]["mean"] for key in ("mos", "psnr_db", "fdr")] == [2.2, 27.5, 0.3]
    first = ask(busy.url, "reports", probe="lab/edge", limit=2)
    rest = ask(busy.url, "reports", probe="lab/edge", from_ms=first["next_from_ms"])
    numbers = [report["seq"] for report in first["reports"] + rest["reports"]]
    assert (numbers, "next_from_ms" in rest) == (list(range(len(numbers))), False)


def test_names_stay_text_in_the_fleets_csv(busy):
    rows = table(busy, "probes.csv", q="<b>")
    assert sorted(unguard_formula(row["device"]) for row in rows) == sorted(ODD_NAMES)
    assert {row["channel"] for row in rows} == {f"'{ODD_CHANNEL}"}
    assert not any(cell.startswith(("=", "@", "+", "-")) for row in rows for cell in row.values())


def test_the_reports_csv_holds_every_report_once(busy, monkeypatch):
    monkeypatch.setattr(api, "_CSV_REPORTS_AT_ONCE", 2)
    rows = table(busy, "reports.csv", probe="lab/=SUM(1,2)")
    assert len(rows) > 2
    assert [row["seq"] for row in rows] == [str(number) for number in range(len(rows))]
    assert {(row["device"], row["mos"], row["fdr"], row["time_utc"][-1]) for row in rows} == {
        ("'=SUM(1,2)", "4.6", "", "Z")
    }


@pytest.mark.parametrize(
    ("path", "query", "status", "words"),
    [
        ("probes", {"limit": "many"}, 400, "limit must be a whole number from 1 to 100000"),
        ("probes", {"offset": -1}, 400, "offset must be"),
        ("series", {}, 400, "give probe="),
        ("series", {"probe": "lab/box", "points": 10**6}, 400, "points must be"),
        ("reports", {"probe": "lab/box", "from_ms": 9, "to_ms": 5}, 400, "from_ms must be"),
        ("reports.csv", {"probe": "lab/box", "to_ms": 10**30}, 400, "to_ms must be"),
        ("probe", {"probe": "lab/nobody"}, 404, "there is no input lab/nobody/main"),
        ("reports.csv", {"probe": "no/such"}, 404, "there is no input no/such/main"),
        ("incidents", {"probe": "no/such"}, 404, "there is no input no/such/main"),
        ("incidents", {"form_ms": 1}, 400, "there is no parameter 'form_ms'"),
        ("incident", {"id": 10**9}, 404, "there is no incident"),
        ("picture", {"id": 10**9}, 404, "there is no picture"),
        ("availability", {"by": "colour"}, 400, "by must be one of channel, site, probe"),
        ("availability", {"mos": "nan"}, 400, "the MOS must be one of"),
        ("chains", {"at_ms": "03:12"}, 400, "at_ms must be"),
    ],
)
def test_a_bad_request_is_explained(busy, path, query, status, words):
    response = fetch(busy.url, f"/api/v1/{path}", **query)
    assert response.status == status
    assert words in json.loads(response.text)["error"]


def test_bad_messages_are_counted_and_good_ones_still_arrive(busy):
    probe, topic = busy.probes[0], "vqprobe/v1/lab/head/main/metrics"
    for payload in (b"\xff", b"{}", b"x" * 500_000, probe.message(schema=2)):
        busy.publish(topic, payload)
    expected = {"junk": 2, "oversized": 1, "future_schema": 1}
    wait_until(lambda: ask(busy.url, "status")["messages"].items() >= expected.items())
    number = probe.seq
    wait_until(lambda: ask(busy.url, "reports", probe="lab/head")["reports"][-1]["seq"] > number)
