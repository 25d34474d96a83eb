"""The commands that keep running: `serve` and `worker`."""

import signal

import click

from cli.session import Session, SessionCommand
from cli.terminal import progress, say


@click.command(cls=SessionCommand)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True,
    help="0 takes any free port.",
)  # fmt: skip
@click.option("--no-worker", is_flag=True, help="Leave verifying and mirroring to other processes.")
def serve(session: Session, host: str, port: int, no_worker: bool) -> None:
    """Serve the API and the pages, and run a worker.

    \b
    Example:
      qisreg serve --port 8000
    """
    from cli import supervision

    def announce(url: str) -> None:
        session.answer({"url": url}, lambda _: say(f"Serving on {url}"))

    with supervision.listening(host, port) as listener:
        # Opened first, so that migrations are done and faults reported before anything is served.
        _ = session.registry.api.database
        supervision.supervise(listener, not no_worker, announce)


@click.command(cls=SessionCommand)
@click.option("--drain", is_flag=True, help="End when no job is left.")
@click.option("--supervisor", type=int, hidden=True)
def worker(session: Session, drain: bool, supervisor: int | None) -> None:
    """Verify what is published, and sync mirrors on their schedule.

    Any number of workers, on any hosts, may share one database.

    \b
    Example:
      qisreg worker --drain
    """
    from harvesters.mirror.synchronisation import sync_due
    from registry import logs
    from registry.confinement import end_with_parent
    from registry.worker.consumer import Worker

    if supervisor:
        end_with_parent(supervisor, signal.SIGTERM)
    # Until the worker sets its own handler, SIGTERM must still close the embedded database.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    database = session.registry.api.database
    if not drain:
        logs.install()
        Worker(database, [sync_due]).run()
        return
    most = 0
    with progress("Verifying") as advance:

        def report(left: int) -> None:
            nonlocal most
            most = max(most, left)
            advance(most - left, most)

        Worker(database).drain(report)
    session.answer({"jobs": 0}, lambda _: say("no job is left", error=True))
