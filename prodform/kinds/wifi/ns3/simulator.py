"""Builds floor.cc, and runs it. That file describes the lines that it reads and writes."""

import hashlib
import os
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.errors import InputError, ProdformError
from prodform.kinds.wifi.radios import Radios
from prodform.kinds.wifi.standard import txop_limit

_SOURCE = Path(__file__).with_name("floor.cc")
_LIBRARIES = [f"-lns3-{name}" for name in ("wifi", "propagation", "mobility", "network", "core")]
_INSTALL = "on Debian 12: apt install g++ libns3-dev libgsl-dev libsqlite3-dev libxml2-dev"
SATURATING = -1.0  # as a load


def _compiler(*words: object) -> str:
    """Run it, and return what it prints. If it fails, say what to install."""
    command = [os.environ.get("CXX", "g++"), *map(str, words)]
    try:
        done = subprocess.run(command, input="", capture_output=True, text=True)
    except OSError:
        raise InputError(f"ns-3 needs the compiler {command[0]}; {_INSTALL}") from None
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line or "cannot" in line]
        reason = (errors or [f"status {done.returncode}"])[0].rpartition("error: ")[2]
        raise InputError(f"cannot build the floor against ns-3 3.37 ({reason}); {_INSTALL}")
    return done.stdout


def program() -> Path:
    """Return the program, which is compiled once for each source and each installed ns-3."""
    from filelock import FileLock

    library = Path(_compiler("-print-file-name=libns3-wifi.so").strip()).resolve()
    digest = hashlib.sha256(_SOURCE.read_bytes() + os.fsencode(library)).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "prodform")
    built = folder / f"floor-{digest}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "floor.lock"):
            if not built.exists():
                _compiler("-O2", "-std=c++17", _SOURCE, "-o", f"{built}.partial", *_LIBRARIES)
                os.replace(f"{built}.partial", built)
    except OSError as error:
        raise InputError(
            f"cannot build in {folder} ({error.strerror}); set XDG_CACHE_HOME"
        ) from None
    return built


class Cell(NamedTuple):
    """An access point and its stations."""

    payload: int
    mcs: int  # the highest; each eight are one more stream
    places: Floats  # a row for the access point, and then one for each station
    beacons: tuple[int, int] = 0, 0  # how many in each interval, and the µs of each

    def line(self) -> str:
        """Return it as the program reads it."""
        return " ".join(
            map(
                str,
                [self.payload, self.mcs, *self.beacons, len(self.places) - 1, *self.places.flat],
            )
        )


class Air:
    """One process of the program, for some links that share a channel and hear no others."""

    def __init__(
        self, links: Ints, cells: Sequence[Cell], seed: int, conflicts: Ints | None = None
    ) -> None:
        """With `conflicts`, which are pairs of places in `links`, the set-up is the ideal one."""
        self.links, self._told = links, dict[tuple[str, int], str]()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115, since `close` ends it
        self._process = subprocess.Popen(
            [program()], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors,
            text=True, start_new_session=True,  # Ctrl-C is not for it
        )  # fmt: skip
        self._totals = np.zeros(len(links))
        lines = [f"{'physical' if conflicts is None else 'ideal'} {len(cells)} {seed}"]
        lines += [cell.line() for cell in cells]
        if conflicts is not None:
            lines.append(" ".join(map(str, [len(conflicts), *conflicts.flat])))
        self._write(lines)

    def _write(self, lines: list[str]) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `outcome` will say why
            self._process.stdin.write("\n".join(lines) + "\n")
            self._process.stdin.flush()

    def begin(self, radios: Radios, down: Floats, up: Floats, seconds: float) -> None:
        """Start to simulate so long. The arrays, with loads in Mb/s, are of the whole network."""
        lines = []
        for cell, link in enumerate(self.links.tolist()):
            windows = f"{radios.cwmin[link]:.0f} {radios.cwmax[link]:.0f}"
            limit = txop_limit(radios.burst[link])
            for command, words in (
                ("set", f"{windows} {limit}"),
                ("load", f"{down[link]} {up[link]}"),
            ):
                if self._told.get((command, cell)) != words:
                    self._told[command, cell] = words
                    lines.append(f"{command} {cell} {words}")
        self._write([*lines, f"run {seconds!r}"])

    def outcome(self) -> tuple[Floats, Flags]:
        """Wait for that, and return the bytes that each link delivered, and whether it had more."""
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip().partition("\n")[0]
            raise ProdformError(f"ns-3 ended with status {self._process.wait()}: {said}")
        totals, waiting = np.array(line.split(), float).reshape(-1, 2).T
        delivered, self._totals = totals - self._totals, totals
        return delivered, waiting > 0

    def close(self) -> None:
        """End the process."""
        with suppress(OSError), self._errors, self._process:
            self._process.kill()


def run_all(
    airs: Sequence[Air], radios: Radios, down: Floats, up: Floats, seconds: float
) -> tuple[Floats, Flags]:
    """Simulate all side by side. Return each link's bytes, and whether it had more to send."""
    for air in airs:
        air.begin(radios, down, up, seconds)
    delivered, waiting = np.zeros(len(down)), np.zeros(len(down), bool)
    for air in airs:
        delivered[air.links], waiting[air.links] = air.outcome()
    return delivered, waiting
