"""Logs on standard error, as text or as JSON lines."""

from __future__ import annotations

import json
import logging
import sys
from datetime import UTC, datetime

from monitor.reports.escapes import printable


class _Handler(logging.Handler):
    def __init__(self, style: str) -> None:
        super().__init__()
        self._style = style

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="seconds")
        level, message = record.levelname.lower(), record.getMessage()
        trace = logging.Formatter().formatException(record.exc_info) if record.exc_info else ""
        if self._style == "json":
            line = json.dumps(
                {"time": time, "level": level, "message": message} | ({"trace": trace} if trace else {})
            )
        else:
            stamp = f"{time} " if self._style == "text" else ""
            line = f"{stamp}{level}: {printable(message)}\n{trace}".rstrip()
        try:
            # Looked up each time, since a progress bar takes the stream over.
            print(line, file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


def start_logging(style: str = "brief") -> None:
    """`brief` suits a command that ends, and `text` and `json` a service."""
    logging.basicConfig(level=logging.WARNING, handlers=[_Handler(style)], force=True)
    for package in ("monitor", "stream_sources"):
        logging.getLogger(package).setLevel(logging.WARNING if style == "brief" else logging.INFO)
    # The client logs every retry. The source reports an outage once, with the client's reason.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)


def log_failure(message: str) -> None:
    for line in message.split("\n"):
        logging.getLogger("monitor").error("%s", line)
