"""A table of keys, and plain words for what is wrong with one.

A key is declared once, as a field of a `Section`. Its type, its default and any `Mark` are all
there. The checks, the resolving of paths and the Python keyword all follow from that field.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from prodform.errors import InputError, bad_value, suggestion


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _name(value: object) -> object:
    return str(value) if type(value) is int else value


class Mark(Enum):
    """What a field may say of its key, as in `Annotated[str | None, Mark.PATH]`."""

    PATH = auto()  # text is the path of a file
    PER_AGENT = auto()  # text is a path, or else names a column
    ARRAY = auto()  # a large numpy matrix is taken as it is
    RIVAL = auto()  # overriding this key drops the section's other rivals
    NO_KEYWORD = auto()  # Python reaches it only through `settings`
    FAILURES = auto()  # it lists what has failed, and a sweep can try each in turn


@dataclass(frozen=True)
class Unit:
    """What a key's number counts, for the axis of a sweep. It is given as a `Mark` is."""

    words: str


Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1, le=10**15)]
Positive = Annotated[float, Field(gt=0, le=1e30)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1)]
Pair = Field(min_length=2, max_length=2)
Key = TypeVar("Key")
NoKeyword = Annotated[Key, Mark.NO_KEYWORD]
PerAgent = Annotated[Any, Mark.PER_AGENT]  # see `values.py`
EACH = "each"  # under a key of failures, in a sweep: every one in turn
_TABLES = "model_type", "dict_type"


class Section(BaseModel):
    """A table of a scenario. Subclass this, with a field for each key."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)
    without: ClassVar[set[str]] = set()  # inherited keys that do not apply

    @classmethod
    def marked(cls, mark: Mark) -> list[str]:
        """Return the keys that have this mark."""
        return [key for key, field in cls.model_fields.items() if mark in field.metadata]

    @classmethod
    def unit_of(cls, key: str) -> str | None:
        """Return the unit of a key, if this section has the key and gives one."""
        marks = cls.model_fields[key].metadata if key in cls.model_fields else []
        return next((mark.words for mark in marks if isinstance(mark, Unit)), None)

    @classmethod
    def keys_beyond(cls, base: type["Section"]) -> set[str]:
        """Return the keys that this section adds to one that it derives from."""
        return cls.model_fields.keys() - base.model_fields.keys()

    def given(self) -> list[str]:
        """Return the keys that were set, and not left at their default."""
        return [key for key in type(self).model_fields if key in self.model_fields_set]

    def require_only(self, name: str, allowed: set[str], reason: str) -> None:
        """Refuse any other key, since a key that would be ignored is a mistake."""
        for key in self.given():
            if key not in allowed:
                raise bad_value(f"{name}.{key}", getattr(self, key), f"{reason}; remove it")

    @classmethod
    def read(
        cls, table: Any, name: str, misplaced: Mapping[str, str], of_variants: Iterable[str] = ()
    ) -> Self:
        """Check a table. `misplaced` says what is wrong with keys that belong somewhere else.

        A misspelt key may also have been meant for one `of_variants`.
        """
        try:
            section = cls.model_validate(table)
        except ValidationError as errors:
            # A misspelt key explains a missing one, so it comes first.
            error = min(errors.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        else:
            for key in cls.without & set(section.given()):
                raise bad_value(f"{name}.{key}", table[key], misplaced[key])
            return section
        path, home = error["loc"], cls
        key = name + "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in path)
        if error["type"] == "missing":
            example = "`prodform scenarios NAME` prints an example"
            raise InputError(f"{key.lstrip('.')} is missing; add it ({example})")
        remedy = "should be a table of keys" if error["type"] in _TABLES else error["msg"]
        if error["type"] == "extra_forbidden":
            for field in (home.model_fields.get(str(step)) for step in path[:-1]):
                home = (field and _section_in(field.annotation)) or home
            known = [*home.model_fields, *(of_variants if home is cls else ())]
            unknown = f"unknown key; {suggestion(path[-1], known)}"
            remedy = misplaced.get(str(path[-1]), unknown)
        raise bad_value(
            key.lstrip("."),
            error["input"],
            remedy.removeprefix("Input ").removeprefix("Value error, "),
        )


def _section_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


class NetworkKeys(Section):
    """The keys of [network] that every kind may have."""

    column_roles: ClassVar[tuple[str, ...]] = ()  # keys of `columns` that are Python keywords too
    kind: NoKeyword[str]
    mean_holding: PerAgent = 1
    holding: Any = "exponential"
    ignore: list[Name] = []

    def needed(self, key: str) -> Any:
        """Return the value of a key that must have one."""
        if (value := getattr(self, key)) is None:
            raise InputError(f"network.{key} is missing; this kind of network needs it")
        return value


class ChangeKeys(Section):
    """The keys of [[changes]] that every kind may have."""

    at: Annotated[float, Field(ge=0, le=1e30)]
    target: PerAgent = None
    mean_holding: PerAgent = None
    off: list[Name] = []
    on: list[Name] = []


class TargetChanges(ChangeKeys):
    """The keys of [[changes]] for a kind in which only the targets can change."""

    without = {"mean_holding", "on", "off"}


class LiveKeys(Section):
    """The keys of [live] that every kind has. `config/devices.py` checks the commands."""

    device: Annotated[Any, Mark.RIVAL] = None
    system: Annotated[str | None, Mark.RIVAL] = None
    period: NoKeyword[Annotated[float, Field(ge=1e-6, le=1e12)] | None] = None
