"""What an application shares between requests: its database, child processes and cache."""

import threading
from typing import TYPE_CHECKING

from flask import current_app, has_request_context, request

from registry.catalog import agencies
from registry.catalog.agencies import OPERATOR, Publisher
from registry.catalog.publish.batch import reader_pool
from registry.confinement import Confined, ConfinedPool, Runner, Unconfined
from registry.errors import Unauthorized
from registry.settings import QUERY_BYTES, Setting
from registry.store.database import Database
from registry.web.cache import LruCache

if TYPE_CHECKING:
    from registry.search.saxon.pool import SaxonPool

EXPORT_SECONDS = Setting(
    "QISREG_MAX_EXPORT_SECONDS", 30, "Time for one export, drawing, diff or step of `find`"
)
WAITING = Setting(
    "QISREG_MAX_WAITING", 8, "Costly requests of one kind that may wait in one server process"
)


class Services:
    """One application's resources. `is_operator` is fixed here, so no request can claim it."""

    def __init__(self, database: Database, is_operator: bool) -> None:
        self._database = database.without_replica if is_operator else database
        self.is_operator = is_operator
        self.readers = reader_pool()
        size = self.readers.size
        self.confined = ConfinedPool(
            size, WAITING.value, lambda: Confined(EXPORT_SECONDS, QUERY_BYTES)
        )
        self.cache = LruCache()
        self._saxon: SaxonPool | None = None
        self._making = threading.Lock()

    @property
    def database(self) -> Database:
        """The database for this request. One with a token never reads a replica, which may lag."""
        has_token = has_request_context() and "HTTP_AUTHORIZATION" in request.environ
        return self._database.without_replica if has_token else self._database

    @property
    def runner(self) -> Runner:
        """Runs costly work on content: confined, unless it is the operator's own."""
        return Unconfined() if self.is_operator else self.confined

    @property
    def saxon(self) -> "SaxonPool":
        """Made when first needed, so that other requests do not load the query modules."""
        from registry.search.saxon.pool import SaxonPool

        with self._making:
            self._saxon = self._saxon or SaxonPool(self._database)
            return self._saxon

    def close(self) -> None:
        for pool in (self.readers, self.confined, self._saxon):
            if pool is not None:
                pool.close()


def services() -> Services:
    found: Services = current_app.extensions["qisreg"]
    return found


def publisher() -> Publisher:
    """The operator, or the holder of this request's token. Raises `Unauthorized` otherwise."""
    if services().is_operator:
        return OPERATOR
    scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
    if scheme.lower() != "bearer" or not secret.strip():
        raise Unauthorized("this needs a token: set QISREG_TOKEN, or send Authorization: Bearer")
    # On the primary, so that a token works at once and stops working at once.
    with services().database.writing() as connection:
        return agencies.authenticate(connection, secret.strip())
