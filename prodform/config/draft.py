"""A scenario as written: its settings, and whatever Python objects came with them."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from prodform.agents.objective import GradientFunction, Objective
from prodform.agents.rule import Rule
from prodform.config.schema import sections
from prodform.errors import InputError, suggestion, within
from prodform.keys.sections import Mark
from prodform.scenarios import shipped
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.networks import Named
from prodform.topology.readers.text import BACKSLASHES, decode, read_bytes

CODE_REMARK = "# Given as Python code, and so not in this file: "  # heads a result's scenario
_PATH_LIKE = re.compile(r"(?i)\.(csv|tsv|txt|xls[xm](#.+)?|gz)$")


@dataclass(frozen=True)
class Plugins:
    """The Python objects of a scenario, which a file cannot hold."""

    network: Named | None = None
    objective: Objective | GradientFunction | None = None
    marginal_cost: Callable[[float], float] | None = None
    step: Callable[[int], float] | None = None
    period: Callable[[int], float] | None = None
    medium: Any = None
    rule: Rule | None = None

    def code(self) -> list[str]:
        """Return the names of those that are a user's own code."""
        return [key for key, value in vars(self).items() if value is not None and key != "network"]


@dataclass(frozen=True)
class Draft:
    """A scenario that is not yet checked, so that its settings can still be overridden."""

    name: str  # what errors call it
    settings: dict[str, Any]
    folder: Path = field(default_factory=Path.cwd)
    plugins: Plugins = field(default_factory=Plugins)
    overrides: frozenset[str] = frozenset()  # dotted keys that were given beside the file
    replaced: Mapping[str, Any] = field(default_factory=dict)  # what those keys held at first
    code_left_out: tuple[str, ...] = ()  # the plugins of the result that this file is from

    def with_values(self, values: Mapping[str, Any]) -> "Draft":
        """Override by dotted key. Setting a key drops those that it is an alternative to."""
        settings, replaced = tables_copied(self.settings), dict(self.replaced)
        for key, value in values.items():
            *path, last = key.split(".")
            table = settings
            for step in path:
                table = table.setdefault(step, {})
                if not isinstance(table, dict):
                    raise InputError(f"cannot set {key}, because {step} is not a table")
            for form in sections().get(".".join(path), []):
                rivals = form.marked(Mark.RIVAL)
                for rival in rivals if last in rivals else ():
                    if f"{path[0]}.{rival}" not in values:
                        table.pop(rival, None)
            replaced.setdefault(key, table.get(last))
            table[last] = value
        overrides = self.overrides | set(values)
        return replace(self, settings=settings, overrides=overrides, replaced=replaced)

    def resolved(self) -> dict[str, Any]:
        """Return the settings with absolute paths. Text that names no file may name a column."""
        settings: dict[str, Any] = tables_copied(self.settings)
        for mark in (Mark.PATH, Mark.PER_AGENT):
            for table, key in _texts_in(settings, mark):
                path = self.folder / os.path.expanduser(table[key])
                if "\\" in table[key] and not os.path.exists(path):  # written on Windows
                    path = self.folder / table[key].replace("\\", "/")
                if mark is Mark.PATH or os.path.isfile(path) or _PATH_LIKE.search(table[key]):
                    table[key] = os.path.abspath(path)
        return settings


def tables_copied(value: Any) -> Any:
    """Return a copy of all tables. Only those are ever changed, so long lists can be shared."""
    if isinstance(value, dict):
        return {key: tables_copied(item) for key, item in value.items()}
    has_tables = isinstance(value, list) and any(isinstance(item, dict) for item in value)
    return list(map(tables_copied, value)) if has_tables else value


Places = list[tuple[dict[str, Any], str]]  # a table, and one of its keys


def paths_in(resolved: dict[str, Any]) -> Places:
    """Return the keys that name a file."""
    texts = [*_texts_in(resolved, Mark.PATH), *_texts_in(resolved, Mark.PER_AGENT)]
    return [(table, key) for table, key in texts if os.path.isabs(table[key])]


def columns_in(resolved: dict[str, Any]) -> Places:
    """Return the keys that name a column or an attribute."""
    return [(t, key) for t, key in _texts_in(resolved, Mark.PER_AGENT) if not os.path.isabs(t[key])]


def _texts_in(settings: dict[str, Any], mark: Mark) -> Iterator[tuple[dict[str, Any], str]]:
    for section, forms in sections().items():
        keys = {key for form in forms for key in form.marked(mark)}
        tables = settings.get(section)
        for table in tables if isinstance(tables, list) else [tables]:
            if isinstance(table, dict):
                yield from ((table, key) for key in keys if isinstance(table.get(key), str))


def parse_value(text: str) -> Any:
    """Return the TOML value that this text spells, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"-?\.\d+", text) else text


def open_draft(source: str | os.PathLike[str]) -> Draft:
    """Read a scenario, given a file's path or a shipped scenario's name."""
    name = os.fspath(source)
    path = Path(name) if os.path.isfile(name) else shipped().get(name, Path(name))
    with within(name):
        if not os.path.exists(path):
            raise InputError(f"no such file or shipped scenario; {suggestion(name, shipped())}")
        try:
            settings = tomllib.loads(text := decode(read_bytes(path), Account()))
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"line (\d+)", str(error))
            line = text.split("\n")[int(place[1]) - 1] if place else text
            hint = f"; {BACKSLASHES}" if re.search(r'"[^"]*\\', line) else ""
            raise InputError(f"this is not valid TOML: {error}{hint}") from None
        except RecursionError:
            raise InputError("the nesting is too deep") from None
        _require_shallow(settings, 0)
    return Draft(name, settings, path.absolute().parent, code_left_out=_code_named_in(text))


def _code_named_in(text: str) -> tuple[str, ...]:
    first_line = text.partition("\n")[0]
    is_remark = first_line.startswith(CODE_REMARK)
    return tuple(re.findall(r'"(\w+)"', first_line)) if is_remark else ()


def _require_shallow(value: object, depth: int) -> None:
    if isinstance(value, dict | list):
        limits.require_shallow(depth)
        for item in value.values() if isinstance(value, dict) else value:
            _require_shallow(item, depth + 1)
