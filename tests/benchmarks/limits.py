"""Tries each default limit just under and just over, on a real server, under a memory cap.

The cap is on each process's data, and is inherited by all that the server starts.
"""

import argparse
import re
import resource
import subprocess
import tempfile
import time

import httpx

from registry.client import Registry
from registry.settings import DOCUMENT_BYTES
from tests.documents import call, circuit, gate, library, slow_program, step
from tests.servers import serve_process


def sized(size):
    """A circuit of real operations, padded to exactly this many bytes."""
    one = step("C-NOT", 1, 2)
    text = circuit("c", *[one] * (size // (len(one) + 1) - 2), size=2)
    return text + " " * (size - len(text))


def nested(levels):
    data = "<a>" * (levels - 2) + "</a>" * (levels - 2)
    return gate("G").replace(
        "</Gate>", f'<ProprietaryData type="t">{data}</ProprietaryData></Gate>'
    )


def expanding(extra):
    """Ten million operations, and `extra` more."""
    levels = [circuit(f"c{n}", *[call(f"c{n - 1}")] * 10) for n in range(2, 7)]
    top = circuit("top", *[call("c6")] * 10, *[step("X")] * extra)
    return library("expanding", circuit("c1", *[step("X")] * 10), *levels, top)


class Trials:
    def __init__(self, url, token):
        self._http = httpx.Client(
            base_url=f"{url}/api/v1", timeout=600, headers={"Authorization": f"Bearer {token}"}
        )
        self._registry, self._count = Registry(url), 0

    def publish(self, text):
        self._count += 1
        return self._http.post("/releases", content=text, params={"library": f"l{self._count}"})

    def status(self, text):
        return _outcome(self.publish(text))

    def verdict(self, text):
        report = self._registry.verify(self.publish(text).json()["releases"][0]["urn"])
        return f"{report['verdict']} {_setting(str(report))}"

    def query(self, text):
        return _outcome(self._http.post("/query", json={"xquery": text}))


def _setting(text):
    return "".join(re.findall(r"\(QISREG_\w+\)", text)[:1])


def _outcome(response):
    return f"{response.status_code} {_setting(response.text)}"


def busy(thousands):
    return f"count(for $a in 1 to {thousands}, $b in 1 to 1000 return ($a * $b)[. mod 7 = 1])"


def hungry(doublings):
    return f"string-length(fold-left(1 to {doublings}, 'x', function($s, $n) {{ $s || $s }}))"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap-gib", type=float, default=4)
    cap = int(parser.parse_args().cap_gib * (1 << 30))
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    with tempfile.TemporaryDirectory() as scratch, Registry(home=scratch) as operator:
        token = operator.api.call("POST", "/operator/tokens", json={"agencies": ["a"]})["token"]
        with serve_process(stderr=subprocess.DEVNULL, QISREG_HOME=scratch) as (url, _):
            on, most = Trials(url, token), DOCUMENT_BYTES.value
            rows = [
                ("26 dense qubits", on.verdict, slow_program(26, 2), slow_program(27, 2)),
                ("120 s a job", on.verdict, slow_program(22, 40), slow_program(26, 400)),
                ("10 s a query", on.query, busy(10_000), busy(10_000_000)),
                ("2 GiB a query", on.query, hungry(27), hungry(33)),
                ("64 levels", on.status, nested(64), nested(65)),
                (
                    "16,384 qubits",
                    on.status,
                    *(circuit("c", step("H"), size=n) for n in (16_384, 16_385)),
                ),
                ("10 M operations", on.status, expanding(0), expanding(1)),
                ("64 MiB a document", on.status, sized(most), sized(most + 1)),
            ]
            print("| Limit | Under | Seconds | Over | Seconds |\n" + "| --- " * 5 + "|")
            for title, attempt, *sides in rows:
                cells = []
                for side in sides:
                    began = time.perf_counter()
                    cells += [attempt(side).strip(), f"{time.perf_counter() - began:.1f}"]
                print("|", title, "|", " | ".join(cells), "|", flush=True)
                assert cells[0] in ("200", "201", "passed") and "QISREG_MAX" in cells[2]


if __name__ == "__main__":
    main()
