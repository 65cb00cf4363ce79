"""The morning's three questions, asked of the page in headless Chromium."""

import time
from contextlib import closing

import numpy as np
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from host_tools.monitor import Monitor
from host_tools.monitor.summaries import DAY_MS, floor_to
from tests.support.brokers import free_port, wait_until
from tests.support.browsers import set_viewport, texts
from tests.support.rooms import ODD_CHANNEL, ODD_NAMES, Room, ask, sketch

MIDNIGHT_MS = floor_to(time.time_ns() // 1_000_000, DAY_MS) - DAY_MS
BEGAN_MS = MIDNIGHT_MS + (3 * 60 + 10) * 60_000
MARKUP = "<img src=x onerror=alert(1)> & <b>rain</b>"
BOX = f"lab/{ODD_NAMES[0]}"
LEVEL = """const canvas = document.createElement("canvas").getContext("2d", {willReadFrequently: true});
    return [...document.querySelectorAll(arguments[0])].filter((image) => image.naturalWidth).map((image) => {
        canvas.drawImage(image, 0, 0);
        return canvas.getImageData(0, 0, 1, 1).data[0];
    });"""


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    """A monitor that heard yesterday from 03:10 to 03:15 UTC.

    The odd channel is black from its edge on for a minute from 03:11:30, and news is poor for 20 s from 03:14.
    """
    with closing(Room(tmp_path_factory.mktemp("morning") / "room.db", BEGAN_MS + 1000)) as room:
        steps = (("head", None), ("edge", "head"), (ODD_NAMES[0], "edge"))
        head, edge, box = (room.probe(*step, channel=ODD_CHANNEL) for step in steps)
        news = room.probe("news")
        for second in range(300):
            black, room.summarising = 90 <= second < 150, second == 299
            edge.sees = box.sees = sketch(1.0, black_s=1.0) if black else sketch(4.6)
            news.sees = sketch(2.0 if 240 <= second < 260 else 4.6)
            if second % 30 == 2:
                for probe, level in ((head, 200), (edge, 16 if black else 190), (box, 17 if black else 180)):
                    probe.picture(np.full((90, 160), level, np.uint8))
            room.run(1, head, edge, box, news)
    with Monitor(f"mqtt://127.0.0.1:{free_port()}", room.path, "127.0.0.1:0", must_connect=False) as monitor:
        yield monitor


@pytest.fixture
def page(morning, browser):
    set_viewport(browser, 1400, 900)
    browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "UTC"})
    browser.get_log("browser")
    browser.get(morning.url)
    wait_until(lambda: texts(browser, "#fleet a"))
    yield browser
    assert (texts(browser, "main img:not(.screen), main b b, #notes b"), browser.get_log("browser")) == ([], [])
    browser.get("about:blank")


def shows(page, selector, expected):
    wait_until(lambda: texts(page, selector) == expected, 20)


def click(page, selector):
    wait_until(lambda: page.find_elements(By.CSS_SELECTOR, selector), 20)[0].click()


def enter_0312(page):
    script = "const at = document.getElementById('at'); at.value = arguments[0]; at.dispatchEvent(new Event('change'))"
    page.execute_script(script, time.strftime("%Y-%m-%dT03:12", time.gmtime(MIDNIGHT_MS / 1000)))
    text = "Fault in the link from lab/head to lab/edge: the picture is black. 2 inputs show it."
    shows(page, "#verdicts p", [text])


def test_what_happened_at_0312(page):
    enter_0312(page)
    assert texts(page, ".suspect > .node strong") == ["lab/edge"]
    assert texts(page, "#chains .badge") == ["✓good", "✕outage", "✕outage"]
    click(page, "#next")
    shows(page, "#incident-facts dd .badge, #detail-name", ["▼low MOS", "lab/news"])
    click(page, "#previous")
    shows(page, "#incident-facts dd :is(.badge, a)", ["✕black", BOX, "lab/edge"])
    shared = page.current_url
    page.get("about:blank")
    page.get(shared)
    shows(page, "#incident-facts dd li > small, .suspect > .node strong", [" 03:11:30 to 03:12:30", "lab/edge"])
    click(page, "#live")
    shows(page, "#fleet .badge", ["?unknown"] * 4)


def test_what_viewers_saw(page):
    enter_0312(page)
    click(page, "#verdicts a")
    wait_until(lambda: page.execute_script(LEVEL, "#incident img") == [200, 16], 20)
    click(page, "[data-view=wall]")
    shows(page, "#wall strong", [BOX, "lab/edge", "lab/head", "lab/news"])
    wait_until(lambda: page.execute_script(LEVEL, "#wall img") == [17, 16, 200], 20)


def test_which_channel_was_worst(page, morning):
    page.get(f"{morning.url}/#view=availability&from={BEGAN_MS}&to={BEGAN_MS + 300_000}")
    shows(
        page,
        "#availability td:is(:nth-child(-n+2), :nth-child(4), :nth-child(5))",
        [*(ODD_CHANNEL, "86.666%", "2 min 0 s", "0 s"), *("news", "100.000%", "0 s", "20 s")],
    )
    click(page, "#availability a")
    shows(page, "#availability a", [BOX, "lab/edge", "lab/head"])
    click(page, "#availability a")
    shows(page, "#incidents .badge", ["✕black"])


@pytest.mark.parametrize("span_s", [900, 86_400, 31_536_000])
def test_an_outage_and_unknown_time_show_at_every_zoom(page, morning, span_s):
    page.get(f"{morning.url}/#probe=lab/edge/main&at={BEGAN_MS + 100_000}&span={span_s}")
    script = "return [...document.querySelectorAll(arguments[0])].map((path) => path.getBBox().width > 2.9)"
    selector = "#chart-states path:is(.outage, .unknown), #chart-mos path.outage"
    wait_until(lambda: page.execute_script(script, selector) == [True] * 3, 20)
    assert texts(page, "#chart-states .badge")[0] == "✕1 min 0 s outage"


def test_a_click_on_a_chart_goes_to_its_moment_and_the_buttons_zoom(page, morning):
    page.get(f"{morning.url}/#probe=lab/edge/main&at={BEGAN_MS + 160_000}&span=900")
    shows(page, "#detail-facts .badge, #chart-states .outage.badge", ["✓good", "✕1 min 0 s outage"])
    click(page, "#chart-states path.outage")
    shows(page, "#detail-facts .badge", ["✕outage"])
    click(page, "#zoom-in")
    shows(page, "#span :checked", [texts(page, "#span [value='300']")[0]])


def test_notes_and_silences_are_written_and_stay_text(page, morning):
    enter_0312(page)
    click(page, "#verdicts a")
    shows(page, "#incident-facts dd .badge", ["✕black"])
    page.find_element(By.ID, "note").send_keys(f"{MARKUP}\n")
    wait_until(lambda: [text.endswith(MARKUP) for text in texts(page, "#notes li")] == [True], 20)
    click(page, "#open-silence")
    Select(page.find_element(By.ID, "silence-target")).select_by_value("channel")
    page.find_element(By.ID, "silence-note").send_keys(f"{MARKUP}\n")
    shows(page, "#silences :is(b, p)", [f"The channel {ODD_CHANNEL}", MARKUP])
    assert [silence["channel"] for silence in ask(morning.url, "silences")["silences"]] == [ODD_CHANNEL]
    click(page, "#silences button")
    shows(page, "#silences li", [])


def test_no_view_sticks_out_of_a_phone(page, morning):
    set_viewport(page, 360, 800)
    for view, ready in (
        ("overview", "#incident img"),
        ("wall", "#wall img"),
        ("incidents", "#incidents a"),
        ("availability", "#availability a"),
    ):
        number = ask(morning.url, "incidents", q="black")["incidents"][0]["id"]
        page.get(f"{morning.url}/#view={view}&incident={number}")
        wait_until(lambda ready=ready: texts(page, ready), 20)
        assert (
            page.execute_script("const all = document.documentElement; return all.scrollWidth - all.clientWidth") == 0
        )
