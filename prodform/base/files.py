"""Writing files so that a crash or a full disk leaves the earlier ones whole."""

import csv
import getpass
import io
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from prodform.errors import ProdformError

# A spreadsheet would run text that begins with one of these. The last makes guarding reversible.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "'")


@contextmanager
def replacing(path: Path, keep_old_as: Path | None = None) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if keep_old_as and path.exists():
            path.replace(keep_old_as)
        partial.replace(path)
    except OSError as error:
        raise ProdformError(
            f"cannot write {path} ({error.strerror}); what was saved before is intact, so put that "
            "right and repeat the command, with --resume if it is a run"
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode(errors="replace"))


def guarded(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_MARKS) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_MARKS) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text stays text in a spreadsheet, and None is an empty cell."""
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", "replace", newline="")
        writer = csv.writer(text)
        writer.writerow(map(guarded, header))
        writer.writerows([guarded(c) if type(c) is str else c for c in row] for row in rows)
        text.detach()


@contextmanager
def compiling_alone() -> Iterator[None]:
    """numba's cache has no lock. Under this one the first process fills it for the rest."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, KeyError):  # no lock, or a stuck one, costs only time
            path = Path(tempfile.gettempdir(), f"prodform-compile-{getpass.getuser()}.lock")
            stack.enter_context(FileLock(path, timeout=60))
        yield
