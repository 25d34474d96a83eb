"""A record in DataCite's metadata schema. A release has no DOI, so its URN identifies it."""

from collections.abc import Iterator

from lxml import etree

from registry.citations.works import Creator, Work
from registry.escaping import element, text_element
from registry.model import licenses

VERSION = "4.5"
NAMESPACE = "http://datacite.org/schema/kernel-4"
SCHEMA = f"http://schema.datacite.org/meta/kernel-{VERSION}/metadata.xsd"
_IDENTIFIER_TYPES = {"doi": "DOI", "arxiv": "arXiv", "url": "URL"}


def document(work: Work) -> str:
    indented = etree.tostring(etree.fromstring(resource(work)), encoding=str, pretty_print=True)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{indented}'


def resource(work: Work) -> str:
    page = text_element("alternateIdentifier", work.url, alternateIdentifierType="URL")
    abstract = text_element("description", work.description, descriptionType="Abstract")
    return element(
        "resource",
        text_element("identifier", work.urn, identifierType="URN"),
        element("creators", *map(_creator, work.creators)),
        element("titles", text_element("title", work.title)),
        text_element("publisher", work.urn.agency),
        text_element("publicationYear", work.year),
        text_element("resourceType", "Quantum software", resourceTypeGeneral="Software"),
        _wrapped("subjects", *(text_element("subject", keyword) for keyword in work.keywords)),
        element("dates", text_element("date", work.date, dateType="Issued")),
        _wrapped("alternateIdentifiers", page),
        _wrapped("relatedIdentifiers", *_related(work)),
        text_element("version", work.urn.version),
        _wrapped("rightsList", *_rights(work.license or "")),
        _wrapped("descriptions", abstract),
        **{
            "xmlns": NAMESPACE,
            "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
            "xsi:schemaLocation": f"{NAMESPACE} {SCHEMA}",
        },
    )


def _wrapped(tag: str, *members: str) -> str:
    return element(tag, *members) if any(members) else ""


def _creator(creator: Creator) -> str:
    scheme = {"nameIdentifierScheme": "ORCID", "schemeURI": "https://orcid.org"}
    return element(
        "creator",
        text_element("creatorName", creator.name, nameType="Personal" if creator.family else None),
        text_element("givenName", creator.given or None),
        text_element("familyName", creator.family or None),
        text_element("nameIdentifier", creator.orcid_url, **scheme),
        text_element("affiliation", creator.affiliation),
    )


def _related(work: Work) -> Iterator[str]:
    def related(relation: str, kind: str, text: str | None) -> str:
        types = {"relatedIdentifierType": kind, "relationType": relation}
        return text_element("relatedIdentifier", text, **types)

    for scheme, identifier in work.references:
        text = f"arXiv:{identifier}" if scheme == "arxiv" else identifier
        yield related("References", _IDENTIFIER_TYPES[scheme], text)
    yield related("IsSupplementTo", "URL", work.repository)
    yield related("IsPartOf", "URN", work.part_of)


def _rights(expression: str) -> Iterator[str]:
    """The whole expression, since a list cannot say AND or OR; then each listed licence in it."""
    listed = licenses.listed_in(expression)
    if expression and len(licenses.plain_choices(expression)) != 1:
        yield text_element("rights", expression)
    for name in listed:
        yield text_element(
            "rights", name, rightsURI=licenses.url_of(name), rightsIdentifier=name,
            rightsIdentifierScheme="SPDX", schemeURI=licenses.SPDX_LIST,
        )  # fmt: skip
