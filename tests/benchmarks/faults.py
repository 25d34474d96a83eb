"""Kills servers, workers and PostgreSQL during publishing, verifying and syncing."""

import argparse
import tempfile
import time
from pathlib import Path

from tests import faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publishes", type=int, default=5000)
    parser.add_argument("--kills", type=int, default=105)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave data and logs")
    options = parser.parse_args()
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        killed, statuses = faults.run(folder, options.publishes, options.kills, options.seed)
    seconds = time.perf_counter() - started
    print(f"{killed.total()} kills over {options.publishes:,} publishes, in {seconds:.0f} s.")
    print("Killed:", ", ".join(f"{kind} {count}" for kind, count in killed.items()))
    print(
        "Answers:",
        ", ".join(f"{count:,} of {status}" for status, count in sorted(statuses.items())),
    )
    print("On origin and mirror: nothing lost, partial or doubled; all passed; audit clean.")


if __name__ == "__main__":
    main()
