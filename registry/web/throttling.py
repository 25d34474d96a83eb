"""Rate limits on the costly routes: those whose view has `is_costly` set."""

import contextlib
import ipaddress
import itertools
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

from flask import Flask, current_app, g, request

from registry.errors import Busy, Unavailable
from registry.settings import Setting
from registry.store import rate_limits
from registry.web.services import services

REQUESTS = Setting(
    "QISREG_RATE_REQUESTS",
    3000,
    "Costly requests a minute from one address; 0 turns rate limits off",
)
SECONDS = Setting(
    "QISREG_RATE_SECONDS", 120, "Seconds a minute that one address's costly requests may take"
)
_MINUTE = 60
# Quicker requests are held back by their number alone, which spares a write for each.
_WORTH_CHARGING_SECONDS = 0.2
_TIDY_EVERY = 1000
_counter = itertools.count(1)

View = TypeVar("View", bound=Callable[..., Any])


def costly(view: View) -> View:
    view.is_costly = True  # type: ignore[attr-defined]
    return view


def install(app: Flask) -> None:
    app.before_request(_admit_if_costly)
    app.teardown_request(_charge_time)


def _admit_if_costly() -> None:
    if getattr(current_app.view_functions.get(request.endpoint or ""), "is_costly", False):
        admit()


def admit(timed: bool = True) -> None:
    """Counts this request as costly, or raises `Busy`. A minute's worth can be spent at once."""
    if services().is_operator or not REQUESTS.number or "admitted" in g:
        return
    g.admitted = time.monotonic() if timed else None
    # A registry whose primary is down can still answer from its replica, unlimited.
    with contextlib.suppress(Unavailable), services().database.writing() as connection:
        ahead = rate_limits.spend_request(connection, _client(), _MINUTE / REQUESTS.number)
        for limit, spent in zip((REQUESTS, SECONDS), ahead, strict=True):
            if spent > _MINUTE + 1e-3:
                # Raising rolls back, so a refused request costs nothing.
                error = Busy(limit.exceeded("too many costly requests from this address"))
                error.retry_after = math.ceil(spent - _MINUTE)
                raise error
        if next(_counter) % _TIDY_EVERY == 0:
            rate_limits.forget_idle(connection)


def _charge_time(_: BaseException | None) -> None:
    seconds = time.monotonic() - (g.get("admitted") or math.inf)
    if seconds > _WORTH_CHARGING_SECONDS and SECONDS.number:
        with contextlib.suppress(Unavailable), services().database.writing() as connection:
            rate_limits.spend_time(connection, _client(), seconds * _MINUTE / SECONDS.number)


def _client() -> str:
    """The address that is limited. One holder has a whole /64 of IPv6, so that counts as one."""
    try:
        address = ipaddress.ip_address(request.remote_addr or "")
    except ValueError:
        return "unknown"
    if isinstance(address, ipaddress.IPv6Address):
        return str(address.ipv4_mapped or ipaddress.ip_network((int(address), 64), strict=False))
    return str(address)
