import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import html

from registry.render.readme import readme_html

PIECES = [
    "<script>alert(1)</script>", "<img src=x onerror=y>", "<a href='javascript:x'>", "<!--", "[a]",
    "![b]", "[![c](https://example.org/c.png)]", "(javascript:x)", "(JaVa&#9;Script:x)",
    "(//host/x)", "(data:image/png;base64,AA)", "(/api/v1)", '(https://example.org/"x "t\\" on=x")',
    "\n", "\n\n", "<javascript:x>", "<https://example.org>", "[a]: vbscript:x\n", "# ",
    '```x"y\n', "|a|\n|:-:|\n",
]  # fmt: skip


def parsed(text, **options):
    return html.fragment_fromstring(readme_html(text, **options), create_parent="div")


def test_markdown_fits_under_the_pages_headings():
    page = parsed("## Adders\n\n#### *Use*\n\n|n|\n|-:|\n|~~1~~|\n\n    a < b\n")
    assert [node.tag for node in page] == ["h3", "h4", "table", "pre"]
    assert page.xpath("//td[@align='right']/s/text() | //code/text()") == ["1", "a < b\n"]
    assert [node.tag for node in parsed("# a\n## b\n### c", top_level=5)] == ["h5", "h6", "h6"]


@pytest.mark.parametrize(
    ("text", "shown", "links"),
    [
        ("<b onclick=x>bold</b>", "<b onclick=x>bold</b>", []),
        (
            "[paper](https://example.org/p) [file](docs/a.md)",
            "paper file",
            ["https://example.org/p"],
        ),
        ("![plot](https://example.org/p.png)", "plot", ["https://example.org/p.png"]),
        (
            "[![ci](https://example.org/i)](https://example.org/ci)",
            "ci",
            ["https://example.org/ci"],
        ),
        ("![](data:image/png;base64,AA)", "image", []),
        ("<lab@example.org>", "lab@example.org", ["mailto:lab@example.org"]),
    ],
)
def test_html_is_text_and_an_image_is_a_link(text, shown, links):
    page = parsed(text)
    assert (page.text_content().strip(), page.xpath("//a/@href")) == (shown, links)


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_nothing_runs_or_loads(text):
    for node in parsed(text).iterdescendants():
        assert node.tag not in ("script", "img", "h1", "h2")
        assert set(node.attrib) <= {"href", "rel", "title", "align"}
        if node.tag == "a":
            assert node.get("href").startswith("https://example.org")
            assert "nofollow" in node.get("rel")


def test_what_would_grow_beyond_measure_is_plain_text():
    text = f"[a]: https://example.org/{'x' * 5000}\n\n" + "[a] <i> " * 500
    (block,) = parsed(text)
    assert (block.tag, block.text) == ("pre", text)
