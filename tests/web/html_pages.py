"""Reads the site's answers as HTML."""

from urllib.parse import unquote

from lxml import html


def parsed(response, status=200):
    assert (response.status_code, response.mimetype) == (status, "text/html"), response.text
    return html.fromstring(response.text)


def text(page, path="//main"):
    return " ".join(page.xpath(f"string({path})").split())


def links(page, path="//main"):
    return [unquote(href) for href in page.xpath(f"{path}//a/@href")]
