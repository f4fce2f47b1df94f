"""The package's errors, and the phrases that their messages share."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice


class ProdformError(Exception):
    """Something went wrong, and the message says what without a traceback."""


class InputError(ProdformError, ValueError):
    """The user's input cannot be used as it is."""


def bad_value(key: str, value: object, remedy: str) -> InputError:
    short = reprlib.Repr()
    short.maxstring = 200
    return InputError(f"{key} = {short.repr(value)}: {remedy}")


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file or key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def first_line(error: BaseException) -> str:
    """Of another library's error, which may go on for pages."""
    return str(error).strip().partition("\n")[0]


def listing(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def a_network(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind} network"


def counted(number: int, noun: str) -> str:
    plural = "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{'' if number == 1 else plural}"


def amount(value: float) -> str:
    """To six digits, and without an exponent from 0.0001 up."""
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def suggestion(word: object, known: Iterable[str]) -> str:
    """Point to the nearest known word, or else list them."""
    choices = list(islice(known, 5000))
    close = difflib.get_close_matches(str(word), choices, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"choose from {listing(choices, 16)}" if choices else "there is none to choose from"


def printable(text: str) -> str:
    """Control characters in a user's text must not reach a terminal or a drawing."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
