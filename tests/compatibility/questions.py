"""Puts questions to a registry in the words that they are recorded in."""

import contextlib
import io
import json
import os
import shlex
import zlib
from unittest import mock

import httpx
import psycopg

from cli.main import run


def conninfo(database_url):
    return database_url.replace("postgresql+psycopg:", "postgresql:")


class Subject:
    """A registry under test: its database, and the URL at which that is served."""

    def __init__(self, database_url, url):
        self.database_url = database_url
        self.conninfo = conninfo(database_url)
        self.url = url
        self.http = httpx.Client(base_url=f"{url}/api/v1", timeout=120)

    def close(self):
        self.http.close()

    def ask(self, question):
        """A question is `GET ROUTE`, `qisreg ARGUMENTS` or an SQL statement."""
        kind, _, rest = question.partition(" ")
        if kind == "GET":
            return self.http.get(rest).raise_for_status().json()
        if kind == "qisreg":
            status, output = self._command(rest)
            return {"status": status, "output": output}
        with psycopg.connect(self.conninfo) as connection:
            return [list(row) for row in connection.execute(question)]

    def log(self):
        return self.ask("GET /changes?limit=1000")["items"]

    def content(self, digest):
        answer = self.http.get("/blobs", params={"sha256": digest}).raise_for_status()
        return zlib.decompress(answer.content.partition(b"\n")[2])

    def run(self, line):
        """What a command of the operator's, which must succeed, prints with `--json`."""
        status, output = self._command(line)
        assert status == 0, output
        return output

    def _command(self, line):
        with (
            mock.patch.dict(os.environ, QISREG_DATABASE_URL=self.database_url),
            contextlib.redirect_stdout(io.StringIO()) as output,
        ):
            status = run([*shlex.split(line), "--json"])
        return status, json.loads(output.getvalue())
