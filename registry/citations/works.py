"""What every form of citation says, with the registry's own facts where metadata is lacking."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from registry.model.metadata import CitedWork, authors_of, cited_work, showable
from registry.model.names import Urn
from registry.schemas import Author, Metadata

_LONGEST_TITLE = 300


@dataclass(frozen=True)
class Creator:
    """An author. `family` is empty unless it is known to be a person."""

    name: str
    family: str = ""
    given: str = ""
    orcid_url: str | None = None
    affiliation: str | None = None


@dataclass(frozen=True)
class Work:
    """A release or item that is cited. No text here has a control character but a line feed.

    `url` is its page, if the registry is served. `part_of` is an item's release.
    """

    urn: Urn
    title: str
    creators: tuple[Creator, ...]
    date: str
    url: str | None
    description: str | None
    license: str | None
    keywords: tuple[str, ...]
    references: tuple[CitedWork, ...]
    repository: str | None
    part_of: str | None

    @classmethod
    def of(cls, facts: Mapping[str, Any], site: str | None) -> "Work":
        """From a `Description`, and the address of the registry's home page."""
        urn = Urn.parse(facts["urn"])
        metadata: Metadata = facts["metadata"]
        title = one_line(facts["name"] or "")[:_LONGEST_TITLE].strip() or urn.item or urn.library
        descriptions = [metadata.get("description"), facts["description"]]
        if urn.item:
            descriptions.reverse()
        if stated := one_line(metadata.get("title", "")):
            title = f"{stated}: {title}" if urn.item and stated != title else stated
        works = map(cited_work, metadata.get("references", ()))
        return cls(
            urn=urn,
            title=title,
            creators=tuple(map(_creator, authors_of(metadata))) or (Creator(urn.agency),),
            date=facts["published_at"][:10],
            url=site and as_uri(site) + quote(str(urn), safe=":"),
            description=next(filter(None, (showable(d or "").strip() for d in descriptions)), None),
            license=metadata.get("license"),
            keywords=tuple(dict.fromkeys(metadata.get("keywords", ()))),
            references=tuple(dict.fromkeys(filter(None, works))),
            repository=as_uri(metadata.get("repository", "")) or None,
            part_of=str(urn.release) if urn.item else None,
        )

    @property
    def year(self) -> str:
        return self.date[:4]

    @property
    def as_text(self) -> str:
        names = "; ".join(creator.name for creator in self.creators)
        line = f"{names} ({self.year}). {self.title}, version {self.urn.version}. {self.urn}."
        return f"{line} {self.url}" if self.url else line


def one_line(text: str) -> str:
    return " ".join(showable(text).split())


def as_uri(address: str) -> str:
    """An address with a scheme in lower case, and with only the characters that a URI may have."""
    scheme, colon, rest = address.partition(":")
    return scheme.lower() + colon + quote(rest, safe="%/:?#[]@!$&'()*+,;=")


def _creator(author: Author) -> Creator:
    name, orcid, affiliation = author["name"], author.get("orcid"), author.get("affiliation")
    # A name alone may be an organisation's, which must not be turned round or cut to initials.
    if not (orcid or affiliation):
        return Creator(name)
    family, comma, given = name.partition(", ")
    if not (comma and family):
        words = name.split()
        # A particle such as "van" starts the family name.
        start = next((n for n, word in enumerate(words) if n and word.islower()), len(words) - 1)
        family, given = " ".join(words[start:]), " ".join(words[:start])
    orcid_url = f"https://orcid.org/{orcid}" if orcid else None
    return Creator(name, family.strip(), given, orcid_url, affiliation)
