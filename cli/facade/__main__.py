"""The `qisreg` command's launcher, which keeps a user's modules from hiding the project's."""

import sys
from pathlib import Path

from . import _is_our_registry


def _hides_registry(folder: str) -> bool:
    package = Path(folder, "registry")
    has_one = package.with_suffix(".py").exists() or (package / "__init__.py").exists()
    return has_one and not _is_our_registry(package)


def main() -> None:
    # No user's code runs in this process, or in its children, which are given the same path.
    sys.path.sort(key=_hides_registry)
    import registry

    # A wheel has `cli` and `harvesters` in a private folder; a clone has them beside `registry`.
    private = Path(registry.__file__).with_name("_command")
    sys.path.insert(0, str(private if private.is_dir() else private.parents[1]))
    from cli.main import main as run_command

    run_command()


if __name__ == "__main__":
    main()
