"""The report as its reader sees it, in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.desk import Desk, matrix, quotes

pytestmark = pytest.mark.xdist_group("demo")

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
EVERY_SHOWN_CHART_IS_DRAWN = """() => {
    const shown = [...document.querySelectorAll('.chart')].filter((each) => each.checkVisibility());
    const next = shown.find((chart) => !chart.querySelector('.main-svg'));
    next?.scrollIntoView();
    return shown.length > 0 && !next;
}"""
UNFOLD = "(topics) => document.querySelectorAll(topics).forEach((topic) => (topic.open = true))"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def open_page(browser):
    """Every page must end the test with a silent console, having loaded only local files."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(90_000)
    complaints, addresses = [], []
    context.on("console", lambda message: complaints.append(message.text))
    context.on("weberror", lambda error: complaints.append(str(error.error)))
    context.on("request", lambda request: addresses.append(request.url))

    def opened(path, unfolded="", width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        if unfolded:
            page.evaluate(UNFOLD, unfolded)
            page.wait_for_function(EVERY_SHOWN_CHART_IS_DRAWN)
        return page

    yield opened
    context.close()
    assert complaints == []
    assert [address for address in addresses if not address.startswith(("file:", "data:"))] == []


@pytest.fixture
def report(demo):
    return demo.results / "reports" / "2025-08-01" / "v001.html"


def test_the_page_fits_a_phone_and_every_axis_has_a_title(open_page, report):
    page = open_page(report, ".topic", 390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    charts = page.locator(".js-plotly-plot")
    titled = charts.filter(has=page.locator(".xtitle")).filter(has=page.locator(".ytitle"))
    assert titled.count() == charts.count()
    for section in ("matrices", "pd-curves", "cds-curves"):
        assert page.locator(f"#{section} .js-plotly-plot").count()
    assert "are simulated" in page.inner_text("header")


def test_each_question_opens_with_its_answer_and_the_first_screen_has_the_provision(
    open_page, report
):
    page = open_page(report)
    assert page.locator("section > h2").all_inner_texts() == [
        "Can I use today's run?",
        "What are the PDs, and what moved?",
        "What do we provide, and which names need watching?",
        "What does the market say?",
        "How far can the models be trusted?",
        "What data went in?",
    ]
    for part in page.locator("main > section").all():
        assert part.locator("figure:visible").count() == 1
    provision = page.locator(".figures a", has_text="Provision").bounding_box()
    assert provision["y"] + provision["height"] < 900


def test_charts_wait_until_they_come_into_view_or_are_printed(open_page, report):
    page = open_page(report)
    page.locator("#pds .chart").first.scroll_into_view_if_needed()
    page.wait_for_selector("#pds .main-svg")
    assert page.locator("#trust .js-plotly-plot").count() == 0
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".chart:visible").count() > 20
    assert page.locator(".chart:visible:not(.js-plotly-plot)").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 1280  # with all unfolded


def test_the_watch_list_finds_a_name_that_it_does_not_show(open_page, report, demo):
    safest = demo.table("issuer_pds").nsmallest(1, "pd_1y")["issuer_id"].item()
    page = open_page(report)
    rows = page.locator(".searched tbody tr")
    assert rows.filter(has_text=safest).count() == 0
    page.get_by_label("Search: Watch list").fill(safest)
    (found,) = rows.all_inner_texts()
    assert found.startswith(safest)
    assert "Rated " in found


def test_choosing_a_segment_switches_every_section(open_page, report):
    page = open_page(report, "#matrices")
    page.locator("#matrices select").first.select_option("matrix=sp_1981_2018")
    page.locator("#matrices [data-label=Method] select:visible").select_option("supplied")
    page.wait_for_function(EVERY_SHOWN_CHART_IS_DRAWN)
    assert page.locator("#pd-curves select").first.input_value() == "matrix=sp_1981_2018"
    assert "26.89" in page.locator("#matrices .chart:visible").text_content()  # CCC to D, printed


def test_search_finds_a_name_and_draws_its_quotes(open_page, report):
    page = open_page(report, "#cds-curves")
    page.locator("#curve-search").scroll_into_view_if_needed()
    page.wait_for_selector("#curve-chart .main-svg")
    page.get_by_label("Search CDS curves").fill("example")
    assert page.inner_text("#curve-count").startswith("1 of ")
    drawn = page.evaluate("document.getElementById('curve-chart').data.at(-1).y")
    assert drawn == [126, 147, 161, 189, 198, 205]
    page.get_by_label("Search CDS curves").fill("no such name")
    assert not page.is_visible("#curve-chart")


def test_the_index_charts_key_figures_and_links_to_each_report(open_page, demo):
    page = open_page(demo.results / "reports" / "index.html")
    page.wait_for_function(EVERY_SHOWN_CHART_IS_DRAWN)
    page.get_by_role("link", name="2025-08-01").click()
    assert "2025-08-01" in page.inner_text("h1")


def test_a_standalone_page_draws_its_charts_wherever_it_is_sent(open_page, demo, tmp_path):
    demo.command("report", "--standalone", "--output", tmp_path / "sent.html")
    assert (
        open_page(tmp_path / "sent.html", "#matrices").locator("#matrices .js-plotly-plot").count()
        == 1
    )


def test_users_text_stays_text(open_page, tmp_path):
    markup = "</script><img src=x onerror=console.log(1)><b>%{x}"
    desk = Desk.at(
        tmp_path,
        quotes=quotes(("2024-01-02", markup, 100)),
        matrices=matrix().replace("BBB", markup),
    )
    desk.run("--set", f"outputs.label={markup}")
    page = open_page(desk.results / "reports" / "2024-01-02" / "v001.html", ".topic")
    assert page.locator("img").count() == 0
    assert markup in page.inner_text("header")
    page.locator("#curve-search").scroll_into_view_if_needed()
    page.wait_for_selector("#curve-chart .main-svg")
    assert markup in page.inner_text("#curve-title")
    assert markup in page.locator("#matrices .chart:visible").text_content()
