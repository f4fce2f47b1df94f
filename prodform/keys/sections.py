"""A table of keys, and plain words for what is wrong with one."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from prodform.errors import InputError, bad_value, suggestion


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _name(value: object) -> object:
    return str(value) if type(value) is int else value


Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1, le=10**15)]
Positive = Annotated[float, Field(gt=0, le=1e30)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1)]
Pair = Field(min_length=2, max_length=2)
PerAgent = Any  # see `values`
_TABLES = "model_type", "dict_type"


class Section(BaseModel):
    """Subclass this, with a field per key."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)
    paths: ClassVar[set[str]] = set()  # keys whose text is the path of a file
    per_agent: ClassVar[set[str]] = set()  # keys whose text is a path, or else names a column
    rivals: ClassVar[set[str]] = set()  # overriding one of these keys drops the others
    arrays: ClassVar[set[str]] = set()  # keys that take a large numpy matrix as it is
    without: ClassVar[set[str]] = set()  # inherited keys that do not apply

    def given(self) -> list[str]:
        return [key for key in type(self).model_fields if key in self.model_fields_set]

    def require_only(self, name: str, allowed: set[str], reason: str) -> None:
        """A key that would be ignored is a mistake."""
        for key in self.given():
            if key not in allowed:
                raise bad_value(f"{name}.{key}", getattr(self, key), f"{reason}; remove it")

    @classmethod
    def read(cls, table: Any, name: str, misplaced: Mapping[str, str]) -> Self:
        """`misplaced` says what is wrong with keys that would be right somewhere else."""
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
            unknown = f"unknown key; {suggestion(path[-1], home.model_fields)}"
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
    """Those of [network] that every kind may have."""

    per_agent = {"mean_holding"}
    kind: str
    mean_holding: PerAgent = 1
    holding: Any = "exponential"

    def needed(self, key: str) -> Any:
        if (value := getattr(self, key)) is None:
            raise InputError(f"network.{key} is missing; this kind of network needs it")
        return value


class ChangeKeys(Section):
    """Those of [[changes]] that every kind may have."""

    per_agent = {"target", "mean_holding"}
    at: Positive
    target: PerAgent = None
    mean_holding: PerAgent = None
    off: list[Name] = []
    on: list[Name] = []


class TargetChanges(ChangeKeys):
    """For a kind in which only the targets can change."""

    without = {"mean_holding", "on", "off"}
