"""The page, in headless Chromium."""

import pytest
from selenium.webdriver.common.by import By

from host_tools.monitor import Monitor
from tests.support.brokers import wait_until
from tests.support.browsers import set_viewport, texts
from tests.support.rooms import ODD_CHANNEL, ODD_NAMES, FakeProbe, publishing, reporting, sketch


@pytest.fixture
def page(busy, browser):
    set_viewport(browser, 1400, 900)
    browser.get_log("browser")
    browser.get(busy.url)
    wait_until(lambda: texts(browser, "#fleet a"))
    yield browser
    assert browser.get_log("browser") == []
    browser.get("about:blank")


def test_it_shows_the_verdict_the_link_the_worst_probes_and_the_alarms_in_words(page, busy):
    assert texts(page, ".verdict p") == [busy.verdicts()[0].text]
    assert texts(page, ".suspect > .link, .suspect > .node strong") == ["✕ suspect", "lab/edge"]
    assert texts(page, "#fleet a")[:3] == ["lab/box", "lab/edge", "lab/gone"]
    assert texts(page, "#fleet .badge")[1:4] == ["▼degraded", "?unknown", "✓good"]
    assert texts(page, ".alarm .badge") == ["!low_mos", "!black"]
    loaded = page.execute_script("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert {address.startswith(f"{busy.url}/") for address in loaded} == {True}


def test_a_chosen_probe_has_its_three_charts(page):
    page.find_element(By.CSS_SELECTOR, ".suspect > .node").click()
    titles = ["MOS between 2.20 and 2.20", "PSNR between 27.50 and 27.50", "FDR between 0.30 and 0.30"]
    wait_until(lambda: texts(page, "#charts svg title") == titles)
    assert texts(page, "#detail-name") == ["lab/edge"]


def test_searching_narrows_every_panel(page):
    page.find_element(By.ID, "search").send_keys("gone")
    wait_until(lambda: texts(page, "#fleet a") == ["lab/gone"])
    assert (texts(page, ".chain h3"), texts(page, ".alarm a")) == (["news"], ["lab/gone"])
    page.find_element(By.CSS_SELECTOR, "[data-search=degraded]").click()
    wait_until(lambda: texts(page, "#fleet a") == ["lab/box", "lab/edge"])


def test_names_stay_text(page):
    names = [f"lab/{name}" for name in ODD_NAMES]
    assert texts(page, ".chain:last-child :is(h3, strong)") == [ODD_CHANNEL, *names]
    for name in names:
        page.find_element(By.LINK_TEXT, name).click()
        wait_until(lambda name=name: texts(page, "#detail-name") == [name] and texts(page, "#chart-mos svg title"))
    assert texts(page, "main img, main td b:not(:first-child), h3 b") == []


@pytest.mark.parametrize("width", [360, 800, 1920])
def test_nothing_sticks_out_of_the_window(page, width):
    set_viewport(page, width, 800)
    overflow = "const page = document.documentElement; return page.scrollWidth - page.clientWidth"
    wait_until(lambda: page.execute_script(overflow) == 0, 20)


def test_long_lists_grow_on_request(browser, broker, tmp_path):
    with Monitor(broker, tmp_path / "room.db", "127.0.0.1:0") as monitor, publishing(broker) as publish:
        for number in range(7):
            for device in "abcd":
                probe = FakeProbe(publish, f"{device}{number}", f"head{number}", channel=f"c{number}").log_in()
                if device < "c":
                    probe.alarm("black")
        browser.get(monitor.url)
        for panel, selector, first, total in (
            ("chains", "h3", 6, 7),
            ("fleet", "tr", 25, 28),
            ("alarms", "li", 12, 14),
        ):
            wait_until(lambda count=f"{first} of {total}": any(count in text for text in texts(browser, "h2 small")))
            browser.find_element(By.ID, f"more-{panel}").click()
            wait_until(lambda items=f"#{panel} {selector}", total=total: len(texts(browser, items)) == total)
            assert not browser.find_element(By.ID, f"more-{panel}").is_displayed()
        browser.get("about:blank")


def test_it_follows_the_fleet_behind_a_token_and_says_when_it_is_no_longer_live(browser, broker, tmp_path):
    token, name = "0123456789abcdef", ODD_NAMES[0]
    with Monitor(broker, tmp_path / "room.db", "127.0.0.1:0", token=token) as monitor, publishing(broker) as publish:
        browser.get(monitor.url.replace("//", f"//anyone:{token}@"))
        wait_until(lambda: texts(browser, ".verdict") == ["No probe has been heard yet."])
        head, box = FakeProbe(publish, "head").log_in(), FakeProbe(publish, name, "head").log_in()
        with reporting([head, box]):
            wait_until(lambda: "2 of 2 inputs measured as good" in texts(browser, ".verdict")[0])
            box.sees = sketch(2.0)
            link = f"from lab/head to lab/{name}:"
            wait_until(lambda: [link in text for text in texts(browser, ".verdict p, #log p")] == [True, True])
    wait_until(lambda: "The monitor does not answer" in texts(browser, "#problem")[0])
    browser.get("about:blank")
