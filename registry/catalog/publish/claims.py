"""Publishes a claim about another item, as a release of the claimant's own."""

import re
from dataclasses import replace
from hashlib import sha256

from sqlalchemy import Connection

from registry.catalog.agencies import Publisher
from registry.catalog.publish import transaction
from registry.catalog.read.claims import refuse_claims
from registry.catalog.read.closures import closure
from registry.catalog.read.lookup import CatalogIndex, find, main_item
from registry.confinement import ConfinedPool, Runner
from registry.errors import Problem, Refused, RegistryError
from registry.formats.qisxml import emitter
from registry.linking.assembly import open_closure
from registry.linking.drafts import Draft, ReleaseDraft
from registry.linking.resolver import Resolver
from registry.linking.signatures import ReleaseSignature
from registry.linking.uploads import Upload
from registry.model.circuits import Claim, OutsideClaim
from registry.model.claims import claim_problems, parse_claim
from registry.model.claims.outside import carrier
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Library
from registry.model.names import FIRST_VERSION, Urn, is_name
from registry.model.programs import Program
from registry.schemas import Closure, Publication
from registry.store.database import Database
from registry.verification.checks.empty_claims import why_empty

_ITEM_ID = "claim"


def publish_claim(
    database: Database,
    publisher: Publisher,
    ref: Urn,
    text: str,
    agency: str | None,
    readers: ConfinedPool,
    runner: Runner,
) -> Publication:
    agency = agency or publisher.default_agency
    if agency is None:
        raise Refused("the token has several agencies; choose one with --agency")
    with database.writing() as connection:
        subject = main_item(connection, find(connection, ref))
        refuse_claims(connection, subject)
        content = closure(connection, subject)
        if other := _named_item(connection, text.strip(), Urn.parse(subject.urn)):
            text = other
    about = OutsideClaim(subject.urn, runner.call(fitting_claim, content, text))
    upload = _upload(about, agency)
    # The claimant never saw the document, so no message may point into it.
    try:
        made = transaction.publish(database, publisher, [upload], readers, (), False)
    except RegistryError as error:
        if not error.problems:
            raise
        raise error.of(Problem(problem.message) for problem in error.problems) from None
    place = re.compile(rf"^{re.escape(upload.name)}[:\d]*: ")
    made["warnings"] = [place.sub("", warning) for warning in made["warnings"]]
    return made


def _named_item(connection: Connection, text: str, subject: Urn) -> str | None:
    """The exact URN of the item that a text names, as it would in the subject's own library."""
    if is_name(text):
        home = ReleaseDraft(ReleaseSignature(subject.release, "mixed", (subject.release,)), 0)
        resolver = Resolver([], CatalogIndex(connection))
        text = str(resolver.item(Reference("item", text), Draft(""), home, (), "give its REF").urn)
    if (urn := Urn.parse_if_valid(text)) is None:
        return None
    other = main_item(connection, find(connection, urn))
    refuse_claims(connection, other)
    if other.urn == str(subject):
        raise Refused(f"{other.urn} is the item itself, so nothing is claimed")
    return other.urn


def fitting_claim(subject: Closure, text: str) -> Claim:
    """The claim, unless it would be refused on the item itself. It runs in a confined process."""
    claim, item = parse_claim(text), open_closure(subject).items[0].item
    if isinstance(item, Program) and claim.kind in ("function", "table"):
        raise Refused("a program has no inputs; claim the distribution of its outcomes instead")
    if problems := claim_problems(claim, item):
        raise Refused.of(map(Problem, problems))
    if reason := why_empty(claim, item):
        raise Refused(f"{claim.kind} claim: {reason}")
    return claim


def _upload(about: OutsideClaim, agency: str) -> Upload:
    """The release is named after what it says, so that saying it again is a repeat."""
    name = "claim-" + sha256(f"{about.subject}\n{about.claim.text}".encode()).hexdigest()[:16]
    library = Library.of([carrier(about, Identification(_ITEM_ID))])
    library = replace(library, identification=Identification(name, agency, FIRST_VERSION))
    return Upload(f"{name}.xml", emitter.document(Document((library,))).encode())
