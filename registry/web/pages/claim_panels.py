"""What a page says of the claims that an object makes, and of those that others make about it."""

from dataclasses import dataclass

from sqlalchemy import Connection

from registry.catalog import verdicts
from registry.catalog.read import claims
from registry.catalog.read.lookup import Target
from registry.schemas import (
    ASSURANCE_PRECEDENCE,
    Assurance,
    CheckEntry,
    ClaimEntry,
    ItemVerification,
    Page,
)
from registry.store.paging import PageRequest

_MADE, _RECEIVED = PageRequest(10), PageRequest(4)


@dataclass(frozen=True)
class ItemClaims:
    """An item's own claims, worst first, and in two lists the checks that belong to none of them.

    The `decisive` ones bear on its assurance, as a gate's failure to be unitary does.
    """

    verification: ItemVerification
    made: Page[ClaimEntry]
    decisive: list[CheckEntry]
    other_checks: list[CheckEntry]

    @classmethod
    def of(cls, connection: Connection, item: Target) -> "ItemClaims":
        (verification,) = verdicts.report(connection, item)["items"]
        made = claims.list_claims(connection, item, _MADE, only="made")
        shown = {claim["check"]["name"] for claim in made["items"] if claim["check"]}
        decisive: list[CheckEntry] = []
        others: list[CheckEntry] = []
        for check in verification["checks"]:
            if check["name"] not in shown:
                is_decisive = check["assurance"] not in ("unclaimed", "pending")
                (decisive if is_decisive else others).append(check)
        for entries in (made["items"], decisive):
            entries.sort(key=lambda entry: ASSURANCE_PRECEDENCE.index(entry["assurance"]))
        return cls(verification, made, decisive, others)

    @property
    def about_another(self) -> ClaimEntry | None:
        """The claim that the item carries, if it is no circuit but a claim about another item."""
        return next((claim for claim in self.made["items"] if not claim["own"]), None)


@dataclass(frozen=True)
class ReceivedClaims:
    """The first of others' claims about an object, and how many have each result."""

    first: list[ClaimEntry]
    counts: dict[Assurance, int]

    @classmethod
    def of(cls, connection: Connection, target: Target) -> "ReceivedClaims":
        first = claims.list_claims(connection, target, _RECEIVED, only="received")["items"]
        return cls(first, claims.count_received(connection, target) if first else {})

    @property
    def total(self) -> int:
        return sum(self.counts.values())
