"""The backup, the public archive and the database of 0.1.0 open whole, and go on working."""

import contextlib
import json
from dataclasses import dataclass

import pytest

from registry.client import Forbidden, Registry, Text, Unauthorized
from tests.compatibility import frozen
from tests.compatibility.frozen import FOLDER, asked_again, assert_as_recorded, opened
from tests.compatibility.questions import Subject
from tests.compatibility.v0_1_0 import history
from tests.servers import drain

HEAD = json.loads(frozen.archived("manifest.json"))["head"]
PUBLISHED = frozen.publications(frozen.log())
# The recorded answers that any registry with these releases must give.
ALWAYS_TRUE = ["releases", "verdicts", "searches"]


@dataclass
class Copy:
    """The frozen registry under today's code, and what it answered before any test changed it."""

    operator: Registry
    subject: Subject
    answers: dict


def verified(operator, subject, *names):
    drain(operator.api.database)
    return {name: asked_again(subject, name) for name in (*ALWAYS_TRUE, *names)}


@pytest.fixture(scope="module")
def database_dump(new_database):
    with new_database(empty=True) as url:
        frozen.load_dump(url)
        with opened(url) as (operator, subject), contextlib.chdir(history.DOCUMENTS):
            answers = {"dump": asked_again(subject, "dump")}
            answers |= verified(operator, subject, "registry", "as_json", "commands")
            yield Copy(operator, subject, answers)


@pytest.fixture(scope="module")
def backup(new_database):
    with new_database() as url, opened(url) as (operator, subject):
        assert subject.run(f"import '{FOLDER}/backup.zip'")["restored"]
        yield Copy(operator, subject, verified(operator, subject, "registry"))


@pytest.fixture(scope="module")
def public_archive(new_database):
    with new_database() as url, opened(url) as (operator, subject):
        assert not subject.run(f"import '{FOLDER}/public.zip'")["restored"]
        yield Copy(operator, subject, verified(operator, subject))


@pytest.fixture(params=["database_dump", "backup", "public_archive"])
def copy(request, new_database):
    # Naming `new_database` marks these tests for the run on the oldest PostgreSQL.
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["database_dump", "backup"])
def same_registry(request, new_database):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("name", ALWAYS_TRUE)
def test_answers_are_as_recorded(copy, name):
    assert_as_recorded(copy.answers[name], name)


def test_every_release_has_its_bytes_and_its_canonical_form(copy):
    for urn, statement in PUBLISHED.items():
        assert copy.operator.get(urn).content() == frozen.content(statement["sha256"]), urn
        digest = statement["canonical_sha256"]
        assert copy.subject.content(digest) == frozen.content(digest), urn


def test_the_archive_holds_every_document_byte_for_byte():
    kept = {frozen.content(statement["sha256"]) for statement in PUBLISHED.values()}
    documents = list(history.DOCUMENTS.glob("[a-z]*"))
    assert documents
    assert [path.name for path in documents if path.read_bytes() not in kept] == []


def test_every_statement_is_kept_and_the_audit_is_clean(copy):
    assert set(frozen.signed(frozen.log())) <= set(frozen.signed(copy.subject.log()))
    report = copy.subject.run("audit")
    assert (report["ok"], report["problems"]) == (True, [])


def test_the_key_log_tokens_and_mirrors_are_as_recorded(same_registry):
    assert_as_recorded(same_registry.answers["registry"], "registry")
    page = same_registry.subject.ask(f"GET /changes?limit={HEAD['serial']}")
    assert page["checkpoint"] == HEAD


def test_the_dump_keeps_its_verdicts_and_its_waiting_job_is_run(database_dump):
    assert_as_recorded(database_dump.answers["dump"], "dump")
    question = f"GET /objects/{history.WAITING}/verification"
    assert database_dump.answers["dump"][question]["verdict"] == "pending"
    assert database_dump.answers["verdicts"][question]["verdict"] == "passed"


@pytest.mark.parametrize("name", ["as_json", "commands"])
def test_json_output_only_grows(database_dump, name):
    assert_as_recorded(database_dump.answers[name], name)


def test_publishing_each_source_again_is_a_repeat(same_registry):
    operator, subject = same_registry.operator, same_registry.subject
    before = subject.log()
    releases = history.publish(operator) + subject.run(history.HARVEST)["releases"]
    assert [release["urn"] for release in releases if release["created"]] == []
    assert subject.log() == before


def test_a_public_archive_is_read_only_and_names_its_origins(public_archive):
    for urn, statement in PUBLISHED.items():
        assert public_archive.operator.get(urn).facts["origin"] == statement["origin"]
    with pytest.raises(Forbidden):
        public_archive.operator.publish(history.DOCUMENTS / "bell.qasm", agency="acme", version="3")
    drawing = Text("--[acme:phases:1.1:EIGHTH]--", "user.quect")
    (release,) = public_archive.operator.publish(drawing, agency="lab")["releases"]
    assert release["created"]


def test_an_old_token_publishes_a_new_version_that_a_mirror_verifies(same_registry, database_url):
    subject, tokens = same_registry.subject, frozen.recorded("tokens")
    drawing = Text("--[QUARTER]--[partner:flips:1:FLIP]--", "drawing.quect")
    with Registry(subject.url, tokens["revoked"]) as publisher, pytest.raises(Unauthorized):
        publisher.publish(drawing, agency="acme", version="2")
    with Registry(subject.url, tokens["valid"]) as publisher:
        publisher.publish(drawing, agency="acme", version="2")
    with opened(database_url) as (operator, mirror):
        mirror.run(f"mirror add old {subject.url} --key {HEAD['registry']}")
        mirror.run("mirror sync")
        assert sorted(frozen.signed(mirror.log())) == sorted(frozen.signed(subject.log()))
        assert operator.get("acme:drawing").urn == "urn:qis:acme:drawing:2"
        assert operator.verify("acme:drawing")["verdict"] == "passed"
        assert mirror.run("audit")["ok"]


@pytest.fixture(scope="module")
def upstream(new_database):
    """The registry that the frozen one mirrors, with one release more."""
    with new_database() as url, opened(url) as (operator, subject):
        subject.run(f"import '{FOLDER}/upstream.zip'")
        # The mirror passed over `third` under 0.1.0, and now comes to need it.
        operator.publish(Text("--[third:flips:1:FLIP]--", "later.quect"), agency="partner")
        yield subject


def test_a_mirror_goes_on_from_where_it_was(same_registry, upstream):
    same_registry.subject.ask(f"UPDATE mirrors SET url = '{upstream.url}' RETURNING name")
    (status,) = same_registry.subject.run("mirror sync")["items"]
    assert (status["state"], status["applied"]) == ("ok", 2)
    assert same_registry.operator.run("partner:later")["outcomes"] == {"1": 1.0}
