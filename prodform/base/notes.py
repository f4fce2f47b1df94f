"""What the user is told along the way. A note is a string, and some notes are warnings."""

from collections.abc import Callable, Iterable

_MARK = "warning: "


class Caution(str):
    """A note that is a warning."""


def written(note: str) -> str:
    return f"{_MARK}{note}" if isinstance(note, Caution) else note


def cautions_in(notes: Iterable[str]) -> list[Caution]:
    """The inverse of `written`, for the warnings."""
    return [Caution(note.removeprefix(_MARK)) for note in notes if note.startswith(_MARK)]


class Notes:
    """The notes of one task: those on its input, then its own, which are told as they come."""

    def __init__(self, first: Iterable[str], tell: Callable[[str], object]) -> None:
        self.written = list(map(written, first))
        self.tell = tell  # alone, for news of progress that a result need not keep

    def add(self, *notes: str) -> None:
        for note in notes:
            self.written.append(written(note))
            self.tell(note)


def ignore(news: object) -> None:
    """For what nobody listens to."""
