"""A README as HTML that is safe inside a page: CommonMark, with tables and struck text.

The parser shows raw HTML as text and makes only plain links. Its output is then sanitised, so
safety rests on neither library alone.
"""

from collections.abc import Sequence
from html import escape

import nh3
from markdown_it import MarkdownIt
from markdown_it.token import Token

from registry.model.metadata import is_address

_TAGS = {
    "a", "blockquote", "br", "code", "em", "h1", "h2", "h3", "h4", "h5", "h6", "hr", "li", "ol",
    "p", "pre", "s", "span", "strong", "table", "tbody", "td", "th", "thead", "tr", "ul",
}  # fmt: skip
_ATTRIBUTES = {"a": {"href", "title"}, "ol": {"start"}, "td": {"align"}, "th": {"align"}}
# A reference to a long address, or a row of a wide table, is far longer as HTML.
_LONGEST_HTML = 2_000_000


def readme_html(text: str, top_level: int = 3) -> str:
    """The HTML, whose highest heading is at `top_level`. A server runs this confined."""
    parser = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
    tokens = parser.parse(text)
    headings = [token for token in tokens if token.type in ("heading_open", "heading_close")]
    levels = sorted({token.tag for token in headings})
    for token in headings:
        token.tag = f"h{min(top_level + levels.index(token.tag), 6)}"
    for token in tokens:
        # A page's content security policy allows no style attribute.
        if style := token.attrs.pop("style", None):
            token.attrs["align"] = str(style).removeprefix("text-align:")
        token.children = token.children and _with_plain_links(token.children)
    inline = (child for token in tokens for child in token.children or ())
    if sum(len(str(value)) for token in inline for value in token.attrs.values()) > _LONGEST_HTML:
        return as_plain_text(text)
    html = parser.renderer.render(tokens, parser.options, {})
    if len(html) > _LONGEST_HTML:
        return as_plain_text(text)
    return nh3.clean(
        html,
        tags=_TAGS,
        attributes=_ATTRIBUTES,
        url_schemes={"http", "https", "mailto"},
        link_rel="nofollow ugc noopener noreferrer",
    )


def as_plain_text(text: str) -> str:
    """What is shown of a README that is too costly to render."""
    return f"<pre>{escape(text)}</pre>"


def _with_plain_links(tokens: Sequence[Token]) -> list[Token]:
    """Turns each image into a link, and each link that is not to the web or to mail into text.

    A relative address names a file beside the README, which is not here.
    """
    plain: list[Token] = []
    link: Token | None = None
    for token in tokens:
        if token.type == "link_open":
            link = token
            if not _may_be_linked(str(token.attrs["href"])):
                token.tag, token.attrs = "span", {}
        elif token.type == "link_close" and link is not None:
            token.tag, link = link.tag, None
        elif token.type == "image":
            words = "".join(child.content for child in token.children or ()) or "image"
            address, token = str(token.attrs["src"]), Token("text", "", 0, content=words)
            if link is None and _may_be_linked(address):
                plain += Token("link_open", "a", 1, attrs={"href": address}), token
                token = Token("link_close", "a", -1)
        plain.append(token)
    return plain


def _may_be_linked(address: str) -> bool:
    return is_address(address) or address.startswith("mailto:")
