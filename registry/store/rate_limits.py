"""The state of rate limits: each client's allowance of requests and of time, for all servers.

An allowance is stored as the moment until which it is spent, so nothing needs to refill it.
"""

from sqlalchemy import Connection, text

_SPEND_REQUEST = text("""
    INSERT INTO allowances AS a VALUES (:client, now() + make_interval(secs => :cost), now())
    ON CONFLICT (client) DO UPDATE
    SET requests_until = greatest(a.requests_until, now()) + make_interval(secs => :cost)
    RETURNING extract(epoch FROM requests_until - now()), extract(epoch FROM seconds_until - now())
""")
_SPEND_TIME = text("""
    UPDATE allowances
    SET seconds_until = greatest(seconds_until, now()) + make_interval(secs => :cost)
    WHERE client = :client
""")
_FORGET = text("DELETE FROM allowances WHERE greatest(requests_until, seconds_until) < now()")


def spend_request(connection: Connection, client: str, cost: float) -> tuple[float, float]:
    """Gives how many seconds ahead the client has now spent its requests, and its time."""
    requests, seconds = connection.execute(_SPEND_REQUEST, {"client": client, "cost": cost}).one()
    return float(requests), float(seconds)


def spend_time(connection: Connection, client: str, cost: float) -> None:
    connection.execute(_SPEND_TIME, {"client": client, "cost": cost})


def forget_idle(connection: Connection) -> None:
    connection.execute(_FORGET)
