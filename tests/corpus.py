"""Other people's files with known answers, read from the folder that QISREG_CORPUS names."""

import os
from pathlib import Path

import pytest

from registry.formats.source import Source


def corpus_path(name):
    folder = os.environ.get("QISREG_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("QISREG_CORPUS does not name the folder of reference files")
    return Path(folder, name)


def corpus_source(name):
    path = corpus_path(name)
    return Source(path.name, path.read_bytes())
