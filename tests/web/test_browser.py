"""The site in headless Chromium, against a server on loopback."""

import contextlib
import shutil

import pytest
from playwright.sync_api import sync_playwright

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import load
from tests.servers import serving
from tests.web.showcase import ADDER, MARKUP, opened_showcase

PAGES = (
    "/", "/search?q=adder", "/agencies", "/agencies/local", "/local:genadder", f"/{ADDER}",
    "/local:genadder/versions", "/diff?from=lab:coins:1.0.0&to=lab:coins", "/local:genadder:adder5",
    "/local:sums:six_plus_seven", "/qisreg:core:DEUTSCH", "/evil:marked:G", "/far:away",
    "/query?q=//Gate", "/paste", "/reference",
)  # fmt: skip
_NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def executable():
    found = next(filter(None, map(shutil.which, _NAMES)), None)
    return found or pytest.skip("there is no Chromium on PATH")


@pytest.fixture(scope="module")
def browser(executable, url):
    """Started after the registry is filled, since the worker needs the event loop to itself."""
    options = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=executable, args=options)
        with contextlib.closing(launched):
            yield launched


@pytest.fixture(scope="module")
def url(new_database):
    with opened_showcase(new_database) as showcase, serving(showcase.app) as address:
        yield address


@pytest.fixture
def visit(browser, url):
    """Opens pages, and fails the test on any console error, dialog or request to another host."""
    faults = []

    def guard(route):
        if route.request.url.startswith(f"{url}/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def open_page(address, tolerated=None, **options):
        context = stack.enter_context(browser.new_context(base_url=url, **options))
        context.set_default_timeout(120_000)
        context.route("**/*", guard)
        page = context.new_page()
        page.on("console", lambda m: (tolerated and tolerated in m.text) or faults.append(m.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        return page

    with contextlib.ExitStack() as stack:
        yield open_page
    assert not faults


@pytest.mark.parametrize("scripts", [True, False])
def test_search_open_follow_query_and_download(visit, scripts):
    page = visit("/", java_script_enabled=scripts)
    page.get_by_role("searchbox").fill("adder")
    page.get_by_role("button", name="Search").click()
    page.get_by_role("link", name="adder3", exact=True).click()
    page.get_by_role("heading", name="3-bit adder").wait_for()
    assert page.locator("svg .op-target").count() == 15
    with page.expect_download() as download:
        page.get_by_role("link", name="OpenQASM 2").click()
    assert download.value.suggested_filename == "adder3-1.1.0.qasm"
    assert download.value.path().read_text().count("ccx ") == 8

    page.locator("#references").get_by_role("link", name="TOFFOLI").click()
    page.get_by_role("heading", name="Matrix").wait_for()
    assert page.locator(".matrix tbody td").count() == 64

    page.get_by_role("link", name="Query", exact=True).click()
    page.get_by_label("An XPath or XQuery expression").fill("//Circuit[@size = 9]/Name/text()")
    page.get_by_role("button", name="Run").click()
    assert page.locator(".results pre").inner_text() == "3-bit adder"
    shared = visit(page.locator("#results .copyable pre").inner_text())
    shared.locator(".results a").click()
    shared.wait_for_url(f"**/{ADDER}")


def test_a_box_in_a_diagram_leads_to_its_circuit(visit):
    for address in (
        "/local:sums:two_plus_one",
        "/api/v1/objects/local:sums:two_plus_one/content?format=svg",
    ):
        page = visit(address, tolerated="404")  # A bare SVG makes the browser ask for an icon.
        page.locator("svg a rect").click(position={"x": 5, "y": 5})
        page.get_by_role("heading", name="2-bit adder").wait_for()


def test_keyboard_and_copying(visit):
    page = visit(f"/{ADDER}", permissions=["clipboard-read", "clipboard-write"])
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.textContent") == "Skip to the content"
    page.get_by_role("button", name="Copy").first.press("Enter")
    page.get_by_role("button", name="Copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == ADDER
    page.keyboard.press("/")
    assert page.evaluate("document.activeElement.name") == "q"
    page.goto("/paste?example=1")
    page.locator("textarea").press("Control+Enter")
    page.locator("#equivalents").get_by_role("link", name="SWAP", exact=True).wait_for()


def test_every_page_fits_a_phone_and_follows_the_colour_scheme(visit):
    page = visit("/", viewport={"width": 360, "height": 700}, color_scheme="dark")
    for address in PAGES:
        assert page.goto(address).ok
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address
    page.goto(f"/{ADDER}")
    colours = """() => [['.paper', 'fill'], ['.wire', 'stroke']].map(([selector, paint]) => {
        const style = getComputedStyle(document.querySelector(selector));
        return Number((style[paint].match(/\\d+/) ?? style.color.match(/\\d+/))[0]) > 128 })"""
    assert page.evaluate(colours) == [False, True]
    page.emulate_media(color_scheme="light")
    assert page.evaluate(colours) == [True, False]


def test_nothing_that_was_published_runs_or_loads(visit):
    page = visit("/evil:marked:G")
    assert MARKUP in page.locator("h1").inner_text()
    for format_name in ("original", "qis-xml", "svg", "html"):
        # The browser reports what the sandbox stops; a script that ran would open a dialog.
        page = visit("/", tolerated=" ")
        assert page.goto(f"/api/v1/objects/evil:marked/content?format={format_name}").ok
        assert page.evaluate("origin") == "null"


def test_labels_fit_their_boxes_and_the_picture(visit):
    text = """OPENQASM 2.0; include "qelib1.inc"; gate a_wide_WWWW_name(t) a,b { rz(t) a; cx a,b; }
    qreg mmmmwwww[3]; creg results[3]; u3(0.123,-pi/2,2.5) mmmmwwww[0]; sxdg mmmmwwww[1];
    a_wide_WWWW_name(pi/16) mmmmwwww[2],mmmmwwww[0]; measure mmmmwwww -> results;
    if(results==5) h mmmmwwww[2];"""
    page = visit("about:blank")
    page.set_content(formats.write(load(Source("t.qasm", text.encode())), "svg"))
    outside = page.evaluate(
        """() => [...document.querySelectorAll('text')].filter(text => {
            const isLabel = text.matches('.op-box text[font-size="15"]');
            const frame = isLabel ? text.parentNode.querySelector('rect') : text.ownerSVGElement;
            const [inner, outer] = [text, frame].map(part => part.getBoundingClientRect());
            return inner.left < outer.left || inner.right > outer.right
                || inner.bottom > outer.bottom;
        }).map(text => text.textContent)"""
    )
    assert page.locator(".op-box").count() == 5 and outside == []
