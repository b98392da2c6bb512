import os
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

from tests.studies.report.made import ELEMENT, FUELS, PLANTS, PRODUCT, ZONES

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
PATIENCE = 300_000  # milliseconds; it only keeps a broken test from hanging


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if "BROWSER_REQUIRED" in os.environ else pytest.skip)("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page()
        page.set_default_timeout(PATIENCE)
        yield page
        browser.close()


def texts(page, selector):
    return page.eval_on_selector_all(selector, "all => all.map(each => each.textContent)")


def hovered(page, plot, curve):
    hover = "(plot, curve) => Plotly.Fx.hover(plot, [{curveNumber: curve, pointNumber: 0}])"
    page.eval_on_selector(f"#plot-{plot} .plot", hover, curve)
    page.wait_for_selector(f"#plot-{plot} .hoverlayer text", state="attached")
    return " ".join(texts(page, f"#plot-{plot} .hoverlayer text"))


def test_the_page_draws_offline_and_shows_names_as_they_are(page, full, tmp_path):
    faults, requests, address = [], [], full.write_html(tmp_path / "report.html").as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[aria-busy=false]")

    assert len(texts(page, ".plot:has(.cartesianlayer .trace path)")) == len(full.plots)
    assert len(texts(page, ".table:has(td)")) == len(texts(page, ".table")) > 0
    assert texts(page, "option") == ["all zones", *ZONES]
    assert texts(page, "#table-zones td:first-child") == ZONES
    assert set(texts(page, "#table-plants td:first-child")) == set(PLANTS)
    assert set(texts(page, "#plot-generation .legendtext")) > set(FUELS)
    assert set(texts(page, "#plot-profits .ytick")) > set(FUELS)
    assert set(texts(page, "#plot-energy .ytick")) == set(ZONES)
    assert texts(page, "#plot-borders .ytick") == [f"{ZONES[1]}>NA"]
    assert texts(page, "#plot-elements .ytick") == [ELEMENT]
    assert texts(page, "#plot-reserves .legendtext") == [PRODUCT]
    assert PLANTS[0] in hovered(page, "risk", 3)
    assert FUELS[2] in hovered(page, "generation", 2)
    assert ZONES[1] in hovered(page, "energy", 0)
    assert texts(page, "section :is(a[href=x], b, i, br, script), svg a") == []

    with page.expect_download() as saving:
        page.click("#plot-energy button:text('Save SVG')")
    saved = {"".join(text.itertext()) for text in ElementTree.parse(saving.value.path()).iterfind(".//{*}text")}
    assert saved >= {*ZONES, *FUELS}

    page.select_option("#zone", index=1)
    page.wait_for_selector("body[aria-busy=false]")
    assert set(texts(page, ".zone")) == {ZONES[0]}
    assert texts(page, "#table-plants td:first-child") == PLANTS[:1]
    drawn = page.eval_on_selector("#plot-prices .plot", "plot => plot.data.at(-1).y")
    assert drawn == full.table("prices", ZONES[0]).price_da_eur_mwh.tolist()

    assert faults == []
    assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [address]
