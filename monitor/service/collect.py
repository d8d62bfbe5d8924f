"""Puts a collector together, and polls with it until told to stop."""

from __future__ import annotations

import ipaddress
import logging
import os
import re
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.errors import PrecursorError, UsageError
from monitor.reports.sentences import counted
from monitor.service.health import Health, HealthServer
from monitor.service.http import parse_address
from stream_sources.collectors.chp import ChpCollector
from stream_sources.collectors.ftp import Account, FtpServer, Tls, ftp_address
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.pems import PemsCollector
from stream_sources.collectors.polls import Collector
from stream_sources.collectors.web import Page, web_address
from stream_sources.options import ReadOptions
from stream_sources.placement import Roads
from stream_sources.source import SourceError

log = logging.getLogger(__name__)

# The feeds are shared with others, and polls that are further apart leave holes at the first failure.
_EVERY_SECONDS = (10, 600)
_EVERY_ON_LOOPBACK_SECONDS = 0.01


@dataclass(frozen=True)
class CollectOptions:
    out: Path
    every: float
    listen: str | None


def chp(
    metadata: Sequence[Path],
    url: str,
    dispatch: str | None,
    units: str,
    given: CollectOptions,
    stop: threading.Event,
) -> None:
    try:
        address = web_address(url)
    except ValueError as error:
        raise UsageError(f"--url {error}") from None
    _check_pace(given.every, address.host or "")
    chosen = (
        [] if dispatch is None else _items("--dispatch", dispatch.upper(), r"\w+", "ids such as GGCC,LACC")
    )
    if units not in ("us", "metric"):
        raise UsageError(f'--units must be us or metric; got "{units}"')
    roads = _roads(metadata, units == "metric")
    make = partial(ChpCollector, Page(address, stop).get, roads, dispatches=chosen, every=given.every)
    _collect("chp", make, f"{address.host} for {counted(len(roads), 'road')}", given, stop)


def pems(district: str, host: str, tls: str, given: CollectOptions, stop: threading.Event) -> None:
    districts = _items("--district", district, r"0?[1-9]|1[0-2]", "numbers from 1 to 12, such as 4,7")
    try:
        address = ftp_address(host)
    except ValueError as error:
        raise UsageError(f"--host {error}") from None
    _check_pace(given.every, address[0])
    if tls not in list(Tls):
        raise UsageError(f'--tls must be auto, require or off; got "{tls}"')
    account = Account(_secret("PRECURSOR_PEMS_USER"), _secret("PRECURSOR_PEMS_PASSWORD"))
    server = FtpServer(address, account, Tls(tls), stop)
    make = partial(PemsCollector, server, list(map(int, districts)), every=given.every)
    _collect("pems", make, address[0], given, stop)


def keep_polling(collector: Collector, health: Health, stop: threading.Event) -> None:
    while not stop.is_set():
        poll = collector.poll()
        # A stop breaks the connection, which says nothing about the feed.
        if poll.outcome.good or not stop.is_set():
            health.update(poll)
        stop.wait(poll.wait)


def _collect(
    name: str, make: Callable[[Outbox], Collector], source: str, given: CollectOptions, stop: threading.Event
) -> None:
    address = parse_address(given.listen) if given.listen else None
    if given.out.exists() and not given.out.is_dir():
        raise UsageError(f"{given.out}: is not a folder, so nothing can be collected into it")
    with ExitStack() as stack:
        try:
            collector = make(stack.enter_context(closing(Outbox(given.out, name))))
        except SourceError as error:
            raise PrecursorError(str(error)) from None
        health = Health(collector.feeds)
        if address:
            server = stack.enter_context(HealthServer(address, health))
            threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
            stack.callback(server.shutdown)
            log.info("serving its health at %s", server.url)
        log.info("collecting from %s into %s", source, given.out)
        keep_polling(collector, health, stop)
    log.info("stopped")


def _roads(paths: Sequence[Path], metric: bool) -> Roads:
    options = ReadOptions(metric=metric)
    versions = list(inputs.metadata_in(inputs.plan_files(paths, options, InputCounts()), options))
    roads = Roads((station for version in versions for station in version.stations), metric)
    if not roads:
        lacks = (
            "no two neighbouring mainline stations with coordinates" if versions else "no station metadata"
        )
        raise UsageError(
            f"--metadata: {', '.join(map(str, paths))} holds {lacks}; try `precursor inspect` on it"
        )
    return roads


def _items(flag: str, text: str, pattern: str, wanted: str) -> list[str]:
    items = text.replace(",", " ").split()
    if not items or not all(re.fullmatch(pattern, item, re.ASCII) for item in items):
        raise UsageError(f'{flag} must be {wanted}; got "{text}"')
    return items


def _check_pace(every: float, host: str) -> None:
    try:
        local = ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        local = host == "localhost"
    least, most = _EVERY_ON_LOOPBACK_SECONDS if local else _EVERY_SECONDS[0], _EVERY_SECONDS[1]
    if not least <= every <= most:
        raise UsageError(f"--every must be from {least} to {most} seconds; got {every:g}")


def _secret(variable: str) -> str:
    # A file of variables that was saved on Windows leaves a carriage return.
    value = os.environ.get(variable, "").rstrip("\r\n")
    if not value:
        raise UsageError(
            f"{variable} is not set; the FTP feed has an account of its own, which Caltrans gives"
        )
    if "\r" in value or "\n" in value:
        raise UsageError(f"{variable} holds a line break")
    return value
