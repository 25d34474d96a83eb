"""A first sync against publishing the same libraries locally, then a sync with nothing new."""

import argparse
import json
import tempfile
import time
from pathlib import Path

from tests.benchmarks.libraries import write_libraries
from tests.servers import serve_process, start


def timed(home, *arguments):
    began = time.perf_counter()
    with start(*arguments, QISREG_HOME=home) as process:
        output = process.communicate()[0]
    assert process.returncode == 0, output
    return time.perf_counter() - began, output


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--libraries", type=int, default=2000)
    count = parser.parse_args().libraries
    with tempfile.TemporaryDirectory() as scratch:
        origin, mirror, folder, log = (Path(scratch, name) for name in ("a", "b", "files", "log"))
        write_libraries(folder, count)
        timed(origin, "list")
        publishing, _ = timed(origin, "publish", folder)
        with (
            log.open("wb") as lines,
            serve_process("--no-worker", stderr=lines, QISREG_HOME=origin) as (url, _),
        ):
            timed(mirror, "mirror", "add", "origin", url)
            requests = [log.read_text().count('"registry.access"')]
            syncs = []
            for expected in (count, 0):
                seconds, output = timed(mirror, "mirror", "sync", "--json")
                assert json.loads(output)["items"][0]["applied"] == expected
                requests.append(log.read_text().count('"registry.access"'))
                syncs.append((seconds, requests[-1] - requests[-2]))
    print("| Command | Seconds | Ratio | Requests |\n| --- | --- | --- | --- |")
    print(f"| `publish` of {count:,} libraries | {publishing:.1f} | 1 | |")
    for title, (seconds, asked) in zip(
        ("First `mirror sync`", "With nothing new"), syncs, strict=True
    ):
        print(f"| {title} | {seconds:.1f} | {seconds / publishing:.2f} | {asked} |")


if __name__ == "__main__":
    main()
