import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from registry.catalog.log.audit import audit
from tests.documents import circuit, gate, instance, library, publish, step


def audited(database):
    with database.snapshot() as connection:
        return audit(connection, lambda done, total: None)["problems"]


def test_a_reader_misses_nothing_while_many_write_and_can_check_the_chain(registry):
    seen = []
    with ThreadPoolExecutor(6) as pool:
        writers = [
            pool.submit(publish, registry, library(f"a{n % 3}:l{n}:1", gate("G")))
            for n in range(30)
        ]
        done = False
        while not done:
            done = all(writer.done() for writer in writers)
            page = registry.api.get("/changes", after=len(seen))
            seen += page["items"]
    assert {entry["urn"] for entry in seen} >= {writer.result()[0] for writer in writers}
    last, head = "", page["head"]
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(head["registry"]))
    for serial, entry in enumerate(seen, 1):
        text = f"{last}\n{serial}\n{entry['statement']}\n{entry['signature']}"
        last = hashlib.sha256(text.encode()).hexdigest()
        assert (entry["serial"], entry["hash"]) == (serial, last)
    key.verify(bytes.fromhex(seen[-1]["signature"]), seen[-1]["statement"].encode())
    signed = f"qisreg head\n{head['registry']}\n{len(seen)}\n{last}"
    key.verify(bytes.fromhex(head["signature"]), signed.encode())


MINE = "urn = 'urn:qis:a:c:1'"
TAMPERING = {
    "UPDATE blobs SET deflated = 'x'": "match its digest",
    "UPDATE pins SET target_id = 1 WHERE reference = 'gate|G'": "pins of item c",
    "DELETE FROM pins WHERE reference = 'gate|G'": "pins of item c",
    "DELETE FROM changes WHERE serial = 3": "are missing",
    "UPDATE changes SET hash = md5(hash) WHERE serial = 3": "does not match its hash",
    "UPDATE changes SET statement = replace(statement, 'file1', 'file9')": "origin's signature",
    f"UPDATE releases SET yank_reason = 'x', latest = false WHERE {MINE}": "yank_reason",
    f"UPDATE releases SET latest = false WHERE {MINE}": "latest",
    f"UPDATE releases SET published_at = now() WHERE {MINE}": "published_at",
    "UPDATE items SET start = start + 1 WHERE key = 'c'": "item c does not match",
    "DELETE FROM members WHERE position = 0": "its libraries",
}


def test_the_audit_notices_each_kind_of_tampering(registry, database):
    publish(
        registry,
        instance("a:all:1", library("g", gate("G")), library("c", circuit("c", step("G")))),
    )
    assert audited(database) == []
    for statement, expected in TAMPERING.items():
        with database.snapshot() as connection:
            connection.exec_driver_sql(statement)
            problems = audit(connection, lambda done, total: None)["problems"]
            connection.rollback()
        assert any(expected in problem for problem in problems), (statement, problems)


def test_the_database_itself_holds_versions_unique(registry, database):
    publish(registry, library("a:l:1", gate("G")), library("a:l:2", gate("G")))
    with pytest.raises(Exception, match="version_key_uq"), database.writing() as connection:
        connection.exec_driver_sql("UPDATE releases SET version_key = '{1}' WHERE version = '2'")
