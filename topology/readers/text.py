"""From a file's bytes to text, however it was saved."""

import codecs
import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

from prodform.base.notes import Caution
from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.account import Account

BACKSLASHES = "in TOML, write a Windows path in single quotes, or with / in place of each backslash"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252", "latin-1"
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1255",
    "cp1256",
    "koi8_r",
    "cp850",
    "cp866",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
]
# Three accented letters in a row, or a symbol or a control character against a small letter.
_NONSENSE = re.compile(
    r"[^\0-\x7f]{3}|[¡-¬¯±¶¸¹³¼-¿\x81-\x9f‚ƒ„†‡ˆ‰˜Ÿ][a-zà-ÿ]|[a-z][£¥¦¨¬¯±¶¸¹³¼-¿\x81-\x9f‚ƒ„†‡ˆ‰˜Ÿ]"
)
_GUESSED_FROM, _SOUND_FROM = 1_000_000, 200  # bytes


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
        if not str(path).isprintable():
            raise InputError(f"no such file; {BACKSLASHES}") from None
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
    return ["utf-8", *([declared[1].decode()] if declared else []), *_WESTERN]


def _other_code_page(data: bytes, western: str) -> tuple[str | None, bool]:
    """Text that is nonsense in the western code page gets a guess. Also whether that is sound."""
    words = set(re.findall(r"[A-Za-z]*[^\0-\x7f][A-Za-z\x80-\uffff]*", western[:_GUESSED_FROM]))
    if not any(map(_NONSENSE.search, words)):
        return None, True
    from charset_normalizer import from_bytes

    sample = b" ".join(
        dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][@-\xff]*", data[:_GUESSED_FROM]))
    )
    for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES), enable_fallback=False):
        with suppress(UnicodeError):
            data.decode(match.encoding)
            return match.encoding, len(sample) >= _SOUND_FROM and match.coherence > 0
    return None, False


def _refuse_mixture(data: bytes) -> None:
    """Text that is UTF-8 but for a stray byte would be garbled all through by another encoding."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * stray > 0:
        line = line_at(text, text.index("\ufffd"))
        raise InputError(f"line {line} is not UTF-8, though other lines are; save it all as UTF-8")


def decode(data: bytes, account: Account) -> str:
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
            guess, sound = _other_code_page(data, text) if encoding in _WESTERN else (None, True)
            text, note = data.decode(guess or encoding), str if sound else Caution
            account.note(
                note(f"read the text as {guess or encoding}; save it as UTF-8 if names look wrong")
            )
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError("this is not text, or it is damaged; save it as UTF-8 text, .xlsx or .npy")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
