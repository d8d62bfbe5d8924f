"""What years of history cost a service, beside the first release and beside less history."""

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

_FIRST_RELEASE = "2be1497"
_LINKS, _DAYS = 1000, 730
# The first release's own benchmark fills its store, and closes a day whenever it is given a line.
_FILL = "import sys, pathlib, benchmarks.sizing as s; s.filled_store(pathlib.Path(sys.argv[1]), {}, s.DAYS)"
_CLOSE = """import gc, sys, pathlib, benchmarks.sizing as s
gc.set_threshold(*s.COLLECTOR_THRESHOLDS)
for seconds in s._closings(pathlib.Path(sys.argv[1]), {}):
    print(seconds, flush=True)
    sys.stdin.readline()
"""


def first_release() -> Path:
    """Its commit, unpacked and compiled. A process that starts there runs that code, on our dependencies."""
    if not (folder := district.FOLDER / _FIRST_RELEASE).exists():
        packed = subprocess.run(["git", "archive", _FIRST_RELEASE], capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def _restarts(*runs: tuple[Path, int]) -> list[Start]:
    """The medians of five restarts of each, in turns."""
    rounds = [[start(*run) for run in runs] for _ in range(5)]
    return [Start(*map(statistics.median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)]


def _compare(work: str, own: float, peer: float, unit: str, beside: str) -> None:
    form = "{:,.0f} MiB" if unit == "MiB" else "{:.3g} s"
    row(work, form.format(own), f"{form.format(peer)}: {beside}", f"{own / peer:.2f} x")


def restart() -> None:
    release, beside = first_release(), "the first release"
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        theirs, ours = Path(one), Path(other)
        subprocess.run([sys.executable, "-c", _FILL.format(_LINKS), theirs], cwd=release, check=True)
        shutil.copytree(theirs, ours, dirs_exist_ok=True)
        peer, first = start(theirs, _LINKS, release), start(ours, _LINKS)
        [own] = _restarts((ours, _LINKS))
        _compare("Ready after a restart, 1,000 links of two years", own.seconds, peer.seconds, "s", beside)
        _compare("Memory then, all processes", own.mib, peer.mib, "MiB", beside)
        _compare("Ready with no cache, after the upgrade", first.seconds, peer.seconds, "s", beside)
        _compare("Memory then", first.mib, peer.mib, "MiB", beside)
        sizes = (mib_of(ours / "state" / name) for name in ("cache", "store"))
        _compare("The cache on disk", *sizes, "MiB", "the store")
        call = [sys.executable, "-c", _CLOSE.format(_LINKS), theirs]
        with subprocess.Popen(call, cwd=release, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            # The two take turns, day by day, so that a slow spell of the machine hits them alike.
            seconds = []
            for line, own_seconds in zip(child.stdout, closings(ours, _LINKS, _DAYS), strict=True):
                seconds.append((own_seconds, float(line)))
                os.write(child.stdin.fileno(), b"\n")
        means = map(statistics.fmean, zip(*seconds, strict=True))
        _compare("Closing a day on 1,000 links, up to the metrics", *means, "s", beside)


def years() -> None:
    with tempfile.TemporaryDirectory() as root:
        folders = [Path(root, str(days)) for days in (3650, 365)]
        for folder in folders:
            filled_store(folder, 100, int(folder.name))
            start(folder, 100)
        ten, one = _restarts(*((folder, 100) for folder in folders))
    _compare("Ready after a restart, 100 links of ten years", ten.seconds, one.seconds, "s", "of one year")
    _compare("Memory then", ten.mib, one.mib, "MiB", "of one year")
