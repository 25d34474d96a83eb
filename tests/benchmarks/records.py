"""Records, claims and a search by keyword, against a lookup by ID, in a registry of many circuits.

A tenth of the circuits do one job, which the worker has to find out by itself. One of them has a
false claim for each circuit of that class. Every request is about another item, over a connection
that stays open, and the median counts.
"""

import argparse
import random
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict

import httpx

from registry.client import Registry
from registry.linking.uploads import Upload
from tests.documents import circuit, library, step
from tests.servers import drain, serve_process

EACH, SIZE, KEYWORDS = 10, 6, 100
GATES = [("H", 1), ("X", 1), ("Z", 1), ("C-NOT", 2), ("C-Z", 2)]


def random_steps(rng, count, gates):
    chosen = (rng.choice(gates) for _ in range(count))
    return [step(name, *rng.sample(range(1, SIZE + 1), size)) for name, size in chosen]


def uploads(count):
    """Libraries whose first circuit is a shared one, with gates put in that cancel."""
    rng = random.Random(1)
    shared = random_steps(rng, 20, [*GATES, ("T", 1)])
    for number in range(count // EACH):
        padding, at = random_steps(rng, rng.randint(1, 10), GATES), rng.randrange(len(shared))
        bodies = [[*shared[:at], *padding, *padding[::-1], *shared[at:]]]
        bodies += [random_steps(rng, 30, [*GATES, ("T", 1)]) for _ in range(EACH - 1)]
        circuits = [circuit(f"c{number}_{n}", *body, size=SIZE) for n, body in enumerate(bodies)]
        text = library(f"lab:lib{number}:1", *circuits)
        metadata = {"keywords": [f"topic{number % KEYWORDS}"]}
        yield Upload(f"{number}.xml", text.encode(), metadata=metadata)


def member(number):
    return f"lab:lib{number}:1:c{number}_0"


def fill(registry, count):
    began = time.perf_counter()
    registry.publish(*uploads(count))
    for number in range(count // EACH):
        registry.claim(member(0), f"[1] = 1 # {number}", agency="stranger")
    drain(registry.api.database)
    print(f"Published, verified and searched in {time.perf_counter() - began:.0f} s")
    assert registry.records(member(0), limit=1)["total"] == count // EACH


def requests(number):
    """Each request by its name."""
    ref, xpath = member(number), f"//Circuit[Identification/ID = 'c{number}_0']/@size/string()"
    return {
        "Lookup by ID": (f"/objects/{ref}", {}),
        "Query by ID": ("/query", {"xpath": xpath}),
        "Records, 20 entries": (f"/objects/{ref}/records", {"by": "t_count", "limit": 20}),
        "Records, 100 entries": (f"/objects/{ref}/records", {"by": "depth"}),
        "Search by keyword, 20 entries": (
            "/search",
            {"keyword": f"topic{number % KEYWORDS}", "limit": 20},
        ),
        "Search by keyword, 100 entries": ("/search", {"keyword": f"topic{number % KEYWORDS}"}),
        "Claims, 20 entries": (f"/objects/{member(0)}/claims", {"limit": 20}),
    }


def milliseconds(client, path, arguments):
    began = time.perf_counter()
    answer = client.get(path, params=arguments).raise_for_status()
    spent = time.perf_counter() - began
    assert answer.json().get("items", True)
    return spent * 1000


def measure(registry, client, count, rounds):
    times = defaultdict(list)
    for number in random.Random(2).sample(range(count // EACH), min(rounds, count // EACH)):
        for name, request in requests(number).items():
            times[name].append(milliseconds(client, *request))
    refuted = registry.claim(member(0), "[1] = 1 # 0", agency="stranger")["releases"][0]["urn"]
    for number in range(1, 6):
        for undo in (False, True):
            registry.yank(f"lab:lib{number}:1", "to outdate the ranking", undo=undo)
            request = requests(number)["Records, 100 entries"]
            times["Records, first after a change to the class"].append(
                milliseconds(client, *request)
            )
            registry.yank(refuted, "to change something else", undo=undo)
            times["Records, first after any other change"].append(milliseconds(client, *request))
    lookup = statistics.median(times["Lookup by ID"])
    print("| Request | Median | Against a lookup |\n| --- | --- | --- |")
    for name, spent in times.items():
        median = statistics.median(spent)
        print(f"| {name} | {median:.2f} ms | {median / lookup:.1f}× |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--home", help="Keeps the registry here, and uses it again")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        Registry(home=options.home or scratch) as registry,
    ):
        if not registry.list(agency="lab", limit=1)["items"]:
            fill(registry, options.circuits)
        settings = {"QISREG_HOME": options.home or scratch, "QISREG_RATE_REQUESTS": 0}
        with (
            serve_process("--no-worker", stderr=subprocess.DEVNULL, **settings) as (url, _),
            httpx.Client(base_url=f"{url}/api/v1", timeout=600) as client,
        ):
            measure(registry, client, options.circuits, options.rounds)


if __name__ == "__main__":
    main()
