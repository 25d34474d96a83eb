"""A release or item, described for reference managers, library catalogues and search engines."""

from collections.abc import Callable
from typing import NamedTuple

from registry.citations import bibtex, cff, datacite
from registry.citations.works import Work
from registry.schemas import CitationFormat


class CitationWriter(NamedTuple):
    title: str
    media_type: str
    filename: str
    write: Callable[[Work], str]


CITATION_WRITERS: dict[CitationFormat, CitationWriter] = {
    "bibtex": CitationWriter("BibTeX", "text/x-bibtex", "citation.bib", bibtex.entry),
    "datacite": CitationWriter("DataCite", "application/xml", "datacite.xml", datacite.document),
    "cff": CitationWriter("CITATION.cff", "text/plain", "CITATION.cff", cff.document),
}
