"""Types of the arguments that several routes take."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from flask import request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from registry.errors import RegistryError
from registry.model import names
from registry.model.names import Urn
from registry.store.paging import DEFAULT_LIMIT, MAX_LIMIT, PageRequest

_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def _name(text: str) -> str:
    if text and not names.is_name(text):
        raise ValueError(f"{text[:80]!r} is not valid; {names.NAME_RULE}")
    return text


def _version(text: str) -> str:
    if text and not names.is_version(text):
        raise ValueError(f"{text[:80]!r} is not valid; {names.VERSION_RULE}")
    return text


def _prose(text: str) -> str:
    text = text.replace("\r\n", "\n")
    if _CONTROL_CHARACTER.search(text):
        raise ValueError("it has control characters in it")
    return text.strip()


Name = Annotated[str, AfterValidator(_name)]
Version = Annotated[str, AfterValidator(_version)]
LongProse = Annotated[str, AfterValidator(_prose)]
Prose = Annotated[str, Field(max_length=2000), AfterValidator(_prose)]


class Arguments(BaseModel):
    model_config = ConfigDict(defer_build=True)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Validates arguments that are not a route's own parameters, with the same messages."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = ((e["loc"][0], e["msg"].removeprefix("Value error, ")) for e in error.errors())
            raise RegistryError("; ".join(f"{name}: {fault}" for name, fault in faults)) from None


class Paging(Arguments):
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=MAX_LIMIT, description="Entries on a page")
    cursor: str = Field(default="", description="The `next` of the page before")

    @property
    def page_request(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor or None)


def with_libraries() -> list[Urn]:
    """The request's `with` arguments. They may repeat, which a model of a query cannot say."""
    return [Urn.parse(ref) for ref in request.args.getlist("with")]
