"""A result folder, format 1."""

import csv
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, cast

import numpy as np

from prodform.base.arrays import plain
from prodform.base.files import replacing, write_csv, write_text
from prodform.base.state import State, inner, nested
from prodform.errors import InputError, ProdformError
from prodform.kinds.registry import presenter_called
from prodform.presenting.presenter import Presenter
from prodform.presenting.record import FORMAT, Record
from prodform.presenting.summary import Summary
from prodform.presenting.tables import CsvFile, TextFile
from prodform.results import labels
from prodform.results.agent_lines import csv_lines, json_lines
from prodform.results.migrations import presenter_name

RESULT, SCENARIO = "result.json", "scenario.toml"
_LOCK, _LABELS, _RULE_STATE = ".lock", "labels.json", "rule_state.npz"
_GLANCE = 0.2  # seconds, for which a reader may hold the lock to see whether anyone writes


def new_folder(title: str) -> Path:
    """Create a folder under runs/, named for the scenario and the time."""
    stem = f"{title}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir(parents=True)
            break
        except OSError as error:
            if not folder.exists():
                raise InputError(f"cannot create {folder} ({error.strerror}); give --out") from None
    return folder


@contextmanager
def claimed(folder: Path, may_hold_files: bool) -> Iterator[None]:
    """Be the only writer. The system frees the lock however this process ends."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / _LOCK, timeout=_GLANCE))
        except Timeout:
            raise InputError(f"another run is writing to {folder}; choose another --out") from None
        except OSError as error:
            raise InputError(f"cannot write to {folder} ({error.strerror})") from None
        if not may_hold_files and any(not path.name.startswith(".") for path in folder.iterdir()):
            raise InputError(
                f"{folder} is not empty, and nothing is overwritten; choose another --out, or "
                "continue a run there with --resume"
            )
        yield


def is_being_written(folder: Path) -> bool:
    """Return whether a task has claimed the folder."""
    from filelock import FileLock, Timeout

    if not (folder / _LOCK).exists():
        return False
    try:
        with FileLock(folder / _LOCK, blocking=False):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def store(record: Record, folder: Path) -> None:
    """Write all of a result's files but the report."""
    write_text(folder / SCENARIO, record.scenario())
    with replacing(folder / "agents.csv") as stream:
        stream.writelines(line.encode(errors="replace") for line in csv_lines(record))
    for file in record.presenter.files(record):
        _write(file, folder)
    columns = [plain(column) for column in record.history.values()]
    write_csv(folder / "history.csv", list(record.history), zip(*columns, strict=True))
    if encoded := labels.encoded(record.labels, record.names):
        write_text(folder / _LABELS, json.dumps(encoded))
    drawing: dict[str, Any] = record.drawing
    with replacing(folder / "drawing.npz") as stream:
        np.savez(stream, **drawing)
    if record.rule_state:  # under a prefix, since a name such as "file" is a keyword of savez
        arrays: dict[str, Any] = nested("rule", record.rule_state)
        with replacing(folder / _RULE_STATE) as stream:
            np.savez(stream, **arrays)
    else:
        (folder / _RULE_STATE).unlink(missing_ok=True)  # of the rule before a resume
    with replacing(folder / RESULT) as stream:  # last, so that it marks a complete folder
        stream.writelines(line.encode() for line in json_lines(record))


def _write(file: CsvFile | TextFile, folder: Path) -> None:
    path = folder / file.path
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise ProdformError(f"cannot create {path.parent} ({error.strerror})") from error
    if isinstance(file, CsvFile):
        write_csv(path, file.headings, file.rows)
    else:
        write_text(path, file.text)


def read_summary(path: Path) -> dict[str, Any]:
    """Return result.json, given its path or its folder's."""
    path = path / RESULT if path.is_dir() else path
    try:
        summary: dict[str, Any] = json.loads(path.read_bytes())
        if summary.get("format", FORMAT) > FORMAT:
            raise InputError(f"{path} has format {summary['format']}; upgrade prodform to read it")
        if not all("name" in agent and "r" in agent for agent in summary["agents"]):
            raise KeyError("name and r")
    except FileNotFoundError:
        if path.name == RESULT and is_being_written(path.parent):
            raise InputError(f"a task is still writing {path.parent}; wait for its end") from None
        if path.with_name("sweep.csv").exists():
            raise InputError(f"{path.parent} holds a sweep; read its agents.csv") from None
        fault = f"{path}: no such file or folder"
        if path.name == RESULT and path.with_name(SCENARIO).exists():
            fault += "; its run was cut off, so use --resume"
        raise InputError(fault) from None
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a prodform result ({error!r})") from None
    return summary


def presenter_of(result: Mapping[str, Any]) -> Presenter:
    """Return the presenter for a whole result.json."""
    return presenter_called(presenter_name(result))


def arrays_in(path: Path) -> State:
    """Return all arrays of an .npz file."""
    with path.open("rb") as raw, np.load(raw) as archive:
        return dict(archive)


def _filled(rows: list[list[str]]) -> list[list[str]]:
    return [[cell or "nan" for cell in row] for row in rows]


def restore(folder: Path) -> Record:
    """Return the record that a result folder holds."""
    summary = read_summary(folder)
    presenter = presenter_of(summary)
    folder = folder if folder.is_dir() else folder.parent
    try:
        agents = summary.pop("agents")
        columns = {
            key: np.array([agent[key] for agent in agents], bool if key == "at_bound" else float)
            for key in agents[0]
            if key not in ("name", *presenter.details)
        }
        details = {key: [agent.get(key) for agent in agents] for key in presenter.details}
        details = {key: values for key, values in details.items() if any(values)}
        with (folder / "history.csv").open(encoding="utf-8-sig", newline="") as stream:
            headings, *rows = csv.reader(stream)
        history = dict(zip(headings, np.array(_filled(rows), float).T, strict=True)) if rows else {}
        drawing, rule_state = arrays_in(folder / "drawing.npz"), {}
        if (folder / _RULE_STATE).exists():
            rule_state = inner("rule", arrays_in(folder / _RULE_STATE))
        users_labels = None
        if (folder / _LABELS).exists():
            stored = json.loads((folder / _LABELS).read_bytes())
            users_labels = labels.decoded(stored, len(agents))
        scenario = (folder / SCENARIO).read_text("utf-8-sig")
    except Exception as error:  # damage takes many forms, and all mean the same
        raise InputError(
            f"{folder}: a file of the result is missing or damaged ({error})"
        ) from None
    names = [agent["name"] for agent in agents]
    return Record(
        cast(Summary, summary),
        names,
        columns,
        history,
        drawing,
        partial(str, scenario),
        presenter,
        users_labels,
        folder,
        details=details,
        rule_state=rule_state,
    )
