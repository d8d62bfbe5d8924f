"""Stand-ins for the two live feeds, on loopback, with made-up content."""

import csv
import gzip
import os
import ssl
import threading
import time
import zlib
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from stream_sources.collectors.chp import ChpCollector
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.polls import PACIFIC
from stream_sources.collectors.web import Reply
from stream_sources.placement import Roads
from stream_sources.records import Station
from tests.pems import METADATA_HEADER, live_feed

USER, PASSWORD = "reader", "made-up-sécret"
ACCOUNT = {"PRECURSOR_PEMS_USER": USER, "PRECURSOR_PEMS_PASSWORD": PASSWORD}
NOTE = "RP JANE ROE 555-0100"
# I-880 N runs due north, and a hundredth of a degree is 0.7 of its postmiles.
STATIONS = [
    Station(f"40000{at}", "880", "N", 10 + 0.7 * at, True, 37.5 + at / 100, -122.0) for at in range(4)
]
METADATA = METADATA_HEADER + "".join(
    f"{s.id}\t880\tN\t4\t1\t\t1\t{s.postmile:.1f}\t{s.latitude}\t{s.longitude}\t.4\tML\t4\tMain St\n"
    for s in STATIONS
)


def unix(text, fold=0):
    return datetime.fromisoformat(text).replace(tzinfo=PACIFIC, fold=fold).timestamp()


def entry(id, time, kind="1183-Trfc Collision-Unkn Inj", location="I880 N / Main St", point=37.51, note=NOTE):
    with suppress(ValueError):
        at = datetime.fromisoformat(time)
        time = f"{at:%b} {at.day:2} {at.year} {at.hour % 12 or 12:2}:{at:%M%p}"
    point = point if isinstance(point, str) else f"{round(point * 1e6)}:122000000"
    return (
        f'<Log ID = "{id}"><LogTime>"{time}"</LogTime><LogType>"{kind}"</LogType>'
        f'<Location>"{location}"</Location><LocationDesc>"{note}"</LocationDesc><LATLON>"{point}"</LATLON>'
        f'<LogDetails><details><IncidentDetail>"{note}"</IncidentDetail></details></LogDetails></Log>\n'
    )


def chp_log(*entries, **dispatches):
    """The entries are those of the dispatch GGCC, which comes first."""
    parts = (
        f'<Center ID = "{name[:2]}HB"><Dispatch ID = "{name}">\n{"".join(held)}</Dispatch></Center>\n'
        for name, held in {"GGCC": entries, **dispatches}.items()
        if held is not None
    )
    return f'<?xml version="1.0" ?>\n<State>{"".join(parts)}</State>'.encode()


def rows(folder, pattern):
    lines = (path.read_text().splitlines() for path in sorted(folder.glob(pattern)))
    return [tuple(row) for table in lines for row in csv.reader(table[1:])]


def incidents(folder):
    return [row[:6] for row in rows(folder, "chp_incidents*")]


def coverage(folder):
    return [row[:2] for row in rows(folder, "chp_coverage*")]


class Chp:
    """A collector with a clock and a feed that the test sets. Leaving the block is like a kill."""

    def __init__(self, folder, stations=STATIONS, get=None, **options):
        self.now, self.reply = 0, None
        self._outbox = Outbox(folder, "chp")
        self.collector = ChpCollector(
            get or (lambda _: self.reply), Roads(stations), self._outbox, clock=lambda: self.now, **options
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._outbox.close()

    def poll(self, time, body=None, age=0):
        self.now = unix(time) if isinstance(time, str) else time
        self.reply = Reply(chp_log() if body is None else body, None if age is None else self.now - age, {})
        return self.collector.poll()

    def polls(self, first, last, body=None, step=10):
        first, last = (int(unix(end) if isinstance(end, str) else end) for end in (first, last))
        return {self.poll(now, body).outcome for now in [*range(first, last, 60 * step), last]}


@dataclass
class Site:
    """`answer`, where set, is given the request and answers in place of the log."""

    url: str = ""
    body: bytes = chp_log()
    modified: float | None = None
    answer: object = None
    requests: list = field(default_factory=list)


def respond(request, status, body=b"", **headers):
    request.send_response(status)
    for name, value in ({"Content_Length": len(body)} | headers).items():
        request.send_header(name.replace("_", "-"), value)
    request.end_headers()
    request.wfile.write(body)


@contextmanager
def web_site(certificate=None):
    site = Site()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests.append(self.headers)
            with suppress(OSError):
                (site.answer or Handler.log)(self)

        do_CONNECT = do_GET

        def log(self):
            body, modified = site.body, formatdate(site.modified or time.time(), usegmt=True)
            tag = f'"{zlib.crc32(body + modified.encode())}"'
            same = self.headers["If-None-Match"] == tag
            respond(self, 304 if same else 200, b"" if same else body, ETag=tag, Last_Modified=modified)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            certificate.configure_cert(context)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        site.url = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}/sa.xml"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            server.shutdown()


@dataclass
class FtpSite:
    """What the server holds, and what it has seen. `on` maps a command to what happens in its place."""

    root: object
    port: int = 0
    open: int = 0
    most_open: int = 0
    # For each connection, the files that it asked for.
    visits: list = field(default_factory=list)
    commands: list = field(default_factory=list)
    on: dict = field(default_factory=dict)

    @property
    def asked(self):
        return [name for visit in self.visits for name in visit]

    def put(self, name, content, district=4, modified=None):
        folder = self.root / f"D{district}/Data/5min"
        folder.mkdir(parents=True, exist_ok=True)
        content = content.encode() if isinstance(content, str) else content
        draft = self.root / "draft"
        packed = name.endswith(".gz") and content and not content.startswith(b"\x1f\x8b")
        draft.write_bytes(gzip.compress(content, mtime=0) if packed else content)
        if modified:
            os.utime(draft, (modified, modified))
        return draft.replace(folder / name)

    def slot(self, time, ending=".txt.gz", district=4, flows=None):
        name = f"5minagg_{datetime.fromisoformat(time):%Y%m%d%H%M%S}{ending}"
        return self.put(name, live_feed(time, flows or {400000: 100}), district)

    def keeps_the_rules(self):
        return self.most_open == 1 and max(map(len, self.visits)) <= 1


@contextmanager
def ftp_site(root, certificate=None):
    root.mkdir()
    site, accounts = FtpSite(root), DummyAuthorizer()
    accounts.add_user(USER, PASSWORD, str(root))

    class Handler(TLS_FTPHandler if certificate else FTPHandler):
        authorizer, auth_failed_timeout = accounts, 0.001
        tls_control_required = tls_data_required = True
        certfile, ssl_context = str(root.parent / "server.pem"), None

        def on_connect(self):
            self.asked, self.counted = [], True
            site.visits.append(self.asked)
            site.open += 1
            site.most_open = max(site.most_open, site.open)

        def close(self):
            site.open -= self.__dict__.pop("counted", False)
            super().close()

        def pre_process_command(self, line, command, argument):
            site.commands.append(command)
            if command == "RETR":
                self.asked.append(f"{self.fs.cwd}/{argument}")
            if command in site.on:
                site.on[command](self, argument)
            else:
                super().pre_process_command(line, command, argument)

    if certificate:
        certificate.private_key_and_cert_chain_pem.write_to_path(Handler.certfile)
    done = threading.Event()
    with closing(IOLoop()) as loop:
        site.port = FTPServer(("127.0.0.1", 0), Handler, ioloop=loop).address[1]

        def serve():
            while not done.is_set():
                loop.loop(0.01, blocking=False)

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield site
        finally:
            done.set()
            thread.join()
