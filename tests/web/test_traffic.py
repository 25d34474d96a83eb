"""Caching, rate limits, proxies, logs, metrics and health."""

import json
import logging
import math
import threading

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from registry import logs
from registry.confinement import Confined, ConfinedPool
from registry.errors import Busy
from registry.settings import QUERY_BYTES, QUERY_SECONDS
from tests.documents import gate, library, publish
from tests.servers import eventually, served

COSTLY = "/api/v1/objects/qisreg:core:H/closure"


def test_pinned_content_is_cacheable_for_ever_and_latest_is_not(registry, server):
    publish(registry, library("a:l:1", gate("G")))
    for query in ("", "?format=json"):
        pinned, latest = (
            httpx.get(f"{server}/api/v1/objects/{ref}/content{query}", timeout=60)
            for ref in ("a:l:1", "a:l")
        )
        assert "immutable" in pinned.headers["Cache-Control"]
        assert "no-cache" in latest.headers["Cache-Control"]
        assert "sandbox" in pinned.headers["Content-Security-Policy"]
        condition = {"If-None-Match": latest.headers["ETag"]}
        assert httpx.get(latest.url, headers=condition).status_code == 304
    publish(registry, library("a:l:2", gate("G")))
    assert httpx.get(latest.url, headers=condition, timeout=60).status_code == 200


def test_servers_share_one_rate_limit_which_spares_cheap_routes(database, monkeypatch):
    monkeypatch.setenv("QISREG_RATE_REQUESTS", "4")
    with served(database) as one, served(database) as two:
        spoofed = [{"X-Forwarded-For": f"127.0.1.{n}"} for n in range(6)]
        answers = [
            httpx.get(url + COSTLY, headers=h)
            for url, h in zip([one, two] * 3, spoofed, strict=True)
        ]
        assert [answer.status_code for answer in answers] == [200] * 4 + [429] * 2
        assert 0 < int(answers[-1].headers["Retry-After"]) <= 15
        assert "QISREG_RATE_REQUESTS" in answers[-1].json()["detail"]
        assert httpx.get(f"{one}/api/v1/objects/qisreg:core").status_code == 200


def test_slow_requests_use_up_an_allowance_of_time(server, monkeypatch):
    monkeypatch.setenv("QISREG_RATE_SECONDS", "0.1")
    monkeypatch.setenv("QISREG_MAX_QUERY_SECONDS", "0.5")
    httpx.get(
        f"{server}/api/v1/query",
        params={"xpath": "sum(for $a in 1 to 100000, $b in 1 to 100000 return $a mod $b)"},
        timeout=60,
    )
    assert "QISREG_RATE_SECONDS" in eventually(
        lambda: httpx.get(server + COSTLY).json().get("detail")
    )


def test_behind_a_proxy_its_headers_give_the_client_and_the_address(database, monkeypatch):
    monkeypatch.setenv("QISREG_PROXIES", "1")
    monkeypatch.setenv("QISREG_RATE_REQUESTS", "1")
    with served(database) as url:

        def status(chain):
            return httpx.get(url + COSTLY, headers={"X-Forwarded-For": chain}).status_code

        chains = ["127.0.1.1", "127.0.1.2", "127.0.9.9, 127.0.1.1", "::1", "::2"]
        assert [status(chain) for chain in chains] == [200, 200, 429, 200, 429]
        public = {"Proto": "https", "Host": "registry.example", "Prefix": "/q", "For": "127.0.1.3"}
        headers = {f"X-Forwarded-{name}": value for name, value in public.items()}
        assert (
            "https://registry.example/q/oai"
            in httpx.get(f"{url}/oai?verb=Identify", headers=headers).text
        )
        assert httpx.get(f"{url}/api/v1/openapi.json", headers=headers).json()["servers"] == [
            {"url": "/q"}
        ]


def test_a_full_queue_turns_callers_away():
    pool = ConfinedPool(1, 1, lambda: Confined(QUERY_SECONDS, QUERY_BYTES))
    results = []

    def ask():
        try:
            results.append(pool.call(math.sqrt, 4))
        except Busy:
            results.append("busy")

    threads = [threading.Thread(target=ask) for _ in range(3)]
    with pool.borrow():
        for thread in threads:
            thread.start()
        eventually(lambda: len(results) == 2)
    for thread in threads:
        thread.join()
    pool.close()
    assert results == ["busy", "busy", 2]


def test_metrics_and_health(server):
    assert httpx.get(f"{server}/healthz").json() == {"status": "ok"}
    httpx.get(f"{server}/api/v1/objects/no:such")
    families = text_string_to_metric_families(httpx.get(f"{server}/metrics").text)
    samples = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert samples["qisreg_http_request_seconds_count", "/api/v1/objects/<ref>", "404", "GET"] == 1
    assert samples["qisreg_database_up",] == 1
    assert samples["qisreg_jobs_unfinished",] == samples["qisreg_libraries", "pending"] == 2


def test_logs_are_json_and_hold_no_token(server, token, capfd, monkeypatch):
    secret = token("a")
    for name in ("", "registry", "harvesters"):
        monkeypatch.setattr(logging.getLogger(name), "level", logging.WARNING)
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.install()
    headers = {"Authorization": f"Bearer {secret}"}
    httpx.get(f"{server}/api/v1/whoami?token={secret}", headers=headers)
    httpx.get(f"{server}/api/v1/objects/{secret}%0Ax")
    written = capfd.readouterr().err
    assert [json.loads(line)["status"] for line in written.splitlines()] == [200, 400]
    assert secret not in written


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/v1/nothing", 404),
        ("/api/v1/objects/nonsense", 400),
        ("/api/v1/objects/a:b%00", 400),
        ("/api/v1/releases?limit=1001", 400),
        ("/api/v1/releases?cursor=W10", 400),
        ("/api/v1/objects/qisreg:core/content?format=pdf", 400),
        ("/api/v1/objects/qisreg:core/yank", 405),
    ],
)
def test_every_error_has_one_shape(server, path, status):
    response = httpx.get(server + path)
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.status_code == response.json()["status"] == status
    assert {"type", "title", "detail"} <= response.json().keys()


def test_a_remembered_description_shows_every_change_at_once(registry, database, server):
    def facts(ref, *names):
        found = httpx.get(f"{server}/api/v1/objects/{ref}").json()
        return tuple(found.get(name) for name in names)

    def all_three():
        return [
            facts(ref, "version", "latest", "yanked", "verdict")
            for ref in ("a:l:1:G", "a:l", "a:l:1.*")
        ]

    publish(registry, library("a:l:1", gate("G")))
    assert all_three() == all_three() == [("1", True, False, "pending")] * 3
    registry.verify("a:l")
    assert all_three() == [("1", True, False, "passed")] * 3
    publish(registry, library("a:l:1.5", gate("G")))
    assert all_three() == [("1", False, False, "passed"), *[("1.5", True, False, "pending")] * 2]
    for version in ("1", "1.5"):
        registry.api.call("POST", f"/objects/a:l:{version}/yank", json={"reason": "wrong"})
    assert all_three() == [("1", False, True, "passed"), *[(None,) * 4] * 2]
