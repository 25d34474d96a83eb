"""The site in headless Chromium, against a server on loopback."""

import contextlib
import shutil

import pytest
from playwright.sync_api import sync_playwright

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import load
from tests.servers import serving
from tests.web.contest import MARKUP, PLAIN
from tests.web.showcase import ADDER, opened_showcase

PAGES = (
    "/", "/search?q=adder", "/agencies", "/agencies/local", "/local:genadder", f"/{ADDER}",
    "/local:genadder/versions", "/diff?from=lab:coins:1.0.0&to=lab:coins", "/local:genadder:adder5",
    "/local:sums:six_plus_seven", "/qisreg:core:DEUTSCH", "/evil:marked:G", "/far:away",
    "/query?q=//Gate", "/paste", "/reference", f"/{PLAIN}", f"/{PLAIN}/records",
    f"/{PLAIN}/claims", "/rival:cheat", "/evil:described", "/search?agency=evil", "/lab:ladder",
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


@pytest.mark.parametrize("width", [1280, 390])
def test_from_a_record_to_its_table_plot_and_claims_without_scripts(visit, width):
    page = visit("/", java_script_enabled=False, viewport={"width": width, "height": 800})
    page.locator("#newest-records").get_by_role("link", name="rival:few_t").click()
    names = page.get_by_role("rowheader")
    assert names.first.inner_text().startswith("rival:few_t")
    page.get_by_role("columnheader").get_by_role("link", name="Two-qubit").click()
    page.wait_for_url("**by=two_qubit#records")
    assert names.first.inner_text().startswith("rival:few_cx")
    headings, figures = (page.locator(f".records {part} .number") for part in ("thead", "tbody"))
    for column in range(6):
        above, below = (cells.nth(column).bounding_box() for cells in (headings, figures))
        assert above["x"] == below["x"] and below["x"] + below["width"] <= width

    assert page.locator(".plot .best").count() == 2
    page.get_by_label("Across").select_option("Qubits")
    page.get_by_label("Up").select_option("Operations")
    page.get_by_role("button", name="Plot").click()
    page.wait_for_url("**by=two_qubit&x=qubits&y=operations#plot")
    page.locator(".plot .best").click()
    page.wait_for_url(f"**/{PLAIN}")
    page.get_by_role("link", name="See why").click()
    page.get_by_role("heading", name="A claim about acme:plain").wait_for()
    assert page.get_by_text("That is false.").is_visible()
    assert page.locator("html").bounding_box()["width"] == width


@pytest.mark.parametrize("width", [1280, 390])
def test_a_small_circuit_is_whole_and_can_be_seen_at_its_own_size(visit, width):
    page = visit("/lab:ladder", viewport={"width": width, "height": 800})
    hidden = "f => [f.scrollWidth > f.clientWidth, f.scrollHeight > f.clientHeight]"
    figure = page.get_by_role("group", name="Diagram")
    assert page.locator(".op").count() == 100 and figure.evaluate(hidden) == [False, False]
    assert page.locator(".diagram").bounding_box()["width"] > 0.8 * width
    page.get_by_label("Actual size").check()
    assert figure.evaluate(hidden) == [True, False]


def test_search_filters_and_a_keyword(visit):
    page = visit(f"/{PLAIN}")
    assert page.get_by_role("img", name="Badge: proved").evaluate(
        "i => i.decode().then(() => i.naturalWidth)"
    )
    page.get_by_role("link", name="boolean logic").click()
    page.get_by_label("Licence").fill("MIT")
    page.get_by_label("Qubits, at most").fill("2")
    page.get_by_role("button", name="Search").click()
    page.get_by_text("Nothing matches").wait_for()
    page.get_by_label("Qubits, at most").fill("3")
    page.get_by_label("Assurance").select_option("proved")
    page.get_by_role("button", name="Search").click()
    page.get_by_role("link", name="plain", exact=True).wait_for()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_stands_out_from_its_ground(visit, scheme):
    faint = """() => {
        const shade = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(c => c / 255)
            .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
            .reduce((sum, c, n) => sum + c * [0.2126, 0.7152, 0.0722][n], 0.05);
        const ground = e => (colour => colour.startsWith('rgba') ? ground(e.parentElement) : colour)
            (getComputedStyle(e).backgroundColor);
        return [...document.querySelectorAll('main :not(svg *)')].filter(e => {
            const [ink, paper] = [getComputedStyle(e).color, ground(e)].map(shade);
            return e.innerText && Math.max(ink / paper, paper / ink) < 4.5;
        }).map(e => e.outerHTML) }"""
    page = visit("/", color_scheme=scheme)
    for address in ("/", f"/{PLAIN}", "/lab:broken", "/search?q=tofoli"):
        page.goto(address)
        assert page.evaluate(faint) == [], address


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
    page.goto("/evil:described")
    assert MARKUP in page.locator(".readme").inner_text()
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
