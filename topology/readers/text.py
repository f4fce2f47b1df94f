"""From a file's bytes to text, however it was saved."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from prodform.errors import InputError
from prodform.topology import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_small(size: int) -> None:
    limits.require_within(size, limits.FILE_BYTES, "bytes", "use a smaller file")


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file; give the path of one")
        require_small(path.stat().st_size)
        if path.suffix.lower() != ".gz":
            return path.read_bytes()
        with gzip.open(path) as stream:
            require_small(stream.seek(limits.FILE_BYTES + 1))
            stream.seek(0)
            return stream.read()
    except FileNotFoundError:
        raise InputError("no such file; a scenario's paths start from its own folder") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(str(error)) from None


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    for zeros, encoding in ((data[1:400:2], "utf-16-le"), (data[0:400:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return [encoding]
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    return ["utf-8", *([declared[1].decode()] if declared else []), "cp1252", "latin-1"]


def _refuse_mixture(data: bytes) -> None:
    """Text that is UTF-8 but for a stray byte would be garbled all through by another encoding."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * stray > 0:
        line = line_at(text, text.index("\ufffd"))
        raise InputError(f"line {line} is not UTF-8, though other lines are; save it all as UTF-8")


def decode(data: bytes, notes: list[str]) -> str:
    """Text with plain newlines and no byte-order mark."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" in text:
            break
        if not encoding.lower().startswith("utf"):
            _refuse_mixture(data)
            notes.append(f"read the text as {encoding}; save it as UTF-8 if names look wrong")
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError("this is not text, or it is damaged; save it as UTF-8 text or as .xlsx")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
