"""What years of history cost a service, beside the last release and beside less history."""

from __future__ import annotations

import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks import district
from benchmarks.history import Start, closings, filled_store, mib_of, start
from benchmarks.measures import row
from monitor.store import Store

_RELEASE, _BESIDE = "5f5b131", "the last release"
_LINKS, _DAYS = 1000, 730
# The release's own benchmark fills a store, in a format that both can open.
_FILL = "import sys, pathlib, benchmarks.history as h; h.filled_store(pathlib.Path(sys.argv[1]), {}, {})"
# It closes a day whenever it is given a line.
_CLOSE = """import sys, pathlib, benchmarks.history as h
for seconds in h.closings(pathlib.Path(sys.argv[1]), {}, {}):
    print(seconds, flush=True)
    sys.stdin.readline()
"""


def release() -> Path:
    """The last one, unpacked and compiled.

    A process that starts there runs that code, on our dependencies.
    """
    if not (folder := district.FOLDER / _RELEASE).exists():
        packed = subprocess.run(["git", "archive", _RELEASE], capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def _restarts(*runs: tuple[Path, int] | tuple[Path, int, Path]) -> list[Start]:
    """The medians of five restarts of each, in turns."""
    rounds = [[start(*run) for run in runs] for _ in range(5)]
    return [Start(*map(statistics.median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)]


def compare(work: str, own: float, peer: float, unit: str, beside: str = _BESIDE) -> None:
    form = "{:,.0f} MiB" if unit == "MiB" else "{:.3g} s"
    row(work, form.format(own), f"{form.format(peer)}: {beside}", f"{own / peer:.2f} x")


def restart() -> None:
    code = release()
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        theirs, ours = Path(one), Path(other)
        # The store also has the station of a link that is added later.
        subprocess.run([sys.executable, "-c", _FILL.format(_LINKS + 1, _DAYS), ours], cwd=code, check=True)
        with_one_more = (ours / "config.toml").read_text()
        config = district.config(ours / "config.toml", _LINKS, 1, _LINKS)
        shutil.copytree(ours, theirs, dirs_exist_ok=True)
        Store(ours / "state").close()
        peer, first = start(theirs, _LINKS, code), start(ours, _LINKS)
        compare("Ready with no cache, 1,000 links of two years", first.seconds, peer.seconds, "s")
        compare("Memory then, all processes", first.mib, peer.mib, "MiB")
        own, again = _restarts((ours, _LINKS), (theirs, _LINKS, code))
        compare("Ready after a restart", own.seconds, again.seconds, "s")
        compare("Memory then", own.mib, again.mib, "MiB")
        compare("The cache on disk", *(mib_of(at / "state" / "cache") for at in (ours, theirs)), "MiB")

        usual, cold = config.read_text(), "a start with no cache"
        config.write_text(usual + "[areas]\nlate_reports = 0.1\n")
        compare(
            "Ready after changing `areas.late_reports`", start(ours, _LINKS).seconds, first.seconds, "s", cold
        )
        config.write_text(with_one_more)
        compare("Ready after adding one link", start(ours, _LINKS + 1).seconds, first.seconds, "s", cold)
        config.write_text(usual)
        start(ours, _LINKS)

        call = [sys.executable, "-c", _CLOSE.format(_LINKS, _DAYS), theirs]
        with subprocess.Popen(call, cwd=code, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            # The two take turns, day by day, so that a slow spell of the machine hits them alike.
            seconds = []
            for line, own_seconds in zip(child.stdout, closings(ours, _LINKS, _DAYS), strict=True):
                seconds.append((own_seconds, float(line)))
                os.write(child.stdin.fileno(), b"\n")
        compare("Closing a day, up to the metrics", *map(statistics.fmean, zip(*seconds, strict=True)), "s")


def years() -> None:
    with tempfile.TemporaryDirectory() as root:
        folders = [Path(root, str(days)) for days in (3650, 365)]
        for folder in folders:
            filled_store(folder, 100, int(folder.name))
            start(folder, 100)
        ten, one = _restarts(*((folder, 100) for folder in folders))
    compare("Ready after a restart, 100 links of ten years", ten.seconds, one.seconds, "s", "of one year")
    compare("Memory then", ten.mib, one.mib, "MiB", "of one year")
