"""Logs for operators: one JSON object on each line of standard error."""

import json
import logging
import os
import re
from datetime import UTC, datetime

_TOKEN = re.compile(r"qisreg_[0-9a-f]{8,}")
_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        # No header is logged, but a client may put a token where it does not belong.
        return _TOKEN.sub("qisreg_[hidden]", json.dumps(entry))


def log_fields(logger: logging.Logger, message: str, fields: dict[str, object]) -> None:
    """At level INFO, without the search for the caller's line, which is slow."""
    if logger.isEnabledFor(logging.INFO):
        extra = {"fields": fields}
        logger.handle(
            logger.makeRecord(logger.name, logging.INFO, "", 0, message, (), None, extra=extra)
        )


def install() -> None:
    """Other libraries are heard from only when they warn."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    level = os.environ.get("QISREG_LOG_LEVEL", "").upper()
    for package in ("registry", "harvesters"):
        logging.getLogger(package).setLevel(level if level in _LEVELS else "INFO")
