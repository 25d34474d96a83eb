"""Opens the fixtures of 0.1.0."""

import contextlib
import gzip
import json
import zipfile
import zlib
from pathlib import Path

import psycopg

from registry.client import Registry
from tests.compatibility.growth import answer_losses
from tests.compatibility.questions import Subject, conninfo
from tests.servers import served

FOLDER = Path(__file__).with_name("v0_1_0")
PUBLIC = FOLDER / "public.zip"


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def asked_again(subject, name):
    """Today's answers to the questions in a file of recorded ones."""
    return {question: subject.ask(question) for question in recorded(f"answers/{name}")}


def assert_as_recorded(answers, name):
    assert answer_losses(recorded(f"answers/{name}"), answers) == []


def archived(name, path=PUBLIC):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name)


def content(digest):
    return zlib.decompress(archived(f"blobs/{digest}"))


def log(path=PUBLIC):
    return [json.loads(line) for line in archived("log.jsonl", path).splitlines()]


def signed(entries):
    """The statements of a log, less those of the built-in libraries, which each registry makes."""
    return [(entry["statement"], entry["signature"]) for entry in entries if entry["signature"]]


def publications(entries):
    """The statement that published each release, by its URN."""
    statements = [json.loads(text) for text, _ in signed(entries)]
    return {entry["urn"]: entry for entry in statements if entry["action"] == "publish"}


def load_dump(database_url):
    with psycopg.connect(conninfo(database_url)) as connection:
        connection.execute(gzip.decompress((FOLDER / "database.sql.gz").read_bytes()))


@contextlib.contextmanager
def opened(database_url):
    """A database under today's code: the operator's client, and a `Subject` with no worker."""
    with (
        Registry(database_url=database_url) as operator,
        served(operator.api.database) as url,
        contextlib.closing(Subject(database_url, url)) as subject,
    ):
        yield operator, subject
