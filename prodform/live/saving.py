"""The files that a live run keeps up to date in its folder. None of them grows with time."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from prodform.base.files import replacing
from prodform.base.state import State
from prodform.errors import InputError
from prodform.live.ledger import Account
from prodform.live.standing import Standing
from prodform.results import folder

FORMAT = 1
STATUS, STATE, TRACES = "status.json", "live-state.json", "live-traces.npz"


class Saved(NamedTuple):
    """What `--resume` goes on from."""

    run: str
    sort: str  # of its agents' controls. The r of one sort means nothing to another.
    accounts: dict[str, Account]
    traces: State


def state_text(run: str, sort: str, accounts: dict[str, Account]) -> str:
    """Return live-state.json."""
    agents = {name: vars(account) for name, account in accounts.items()}
    return json.dumps({"format": FORMAT, "run": run, "sort": sort, "agents": agents})


def write_traces(out: Path, traces: State) -> None:
    """Write live-traces.npz."""
    arrays: dict[str, Any] = traces
    with replacing(out / TRACES) as stream:
        np.savez(stream, **arrays)


def _document(path: Path, absent: str) -> dict[str, Any]:
    try:
        document: dict[str, Any] = json.loads(path.read_bytes())
        is_newer = document["format"] > FORMAT
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(absent) from None
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error!r})") from None
    if is_newer:
        raise InputError(f"{path} has format {document['format']}; upgrade prodform to read it")
    return document


def saved_in(out: Path) -> Saved:
    """Return what an earlier live run left in this folder."""
    document = _document(out / STATE, f"{out} holds no live run to resume")
    try:
        accounts = {name: Account(**entry) for name, entry in document["agents"].items()}
        for account in accounts.values():
            Standing(**account.memory["standing"])
            if not np.isfinite([account.memory["clock"], *account.memory["arrays"]["r"]]).all():
                raise ValueError("r is not finite")
        traces = folder.arrays_in(out / TRACES) if (out / TRACES).exists() else {}
        return Saved(document["run"], document["sort"], accounts, traces)
    except Exception as error:  # damage takes many forms, and all mean the same
        raise InputError(f"{out}: {STATE} or {TRACES} is damaged ({error!r})") from None


def status_in(out: Path) -> dict[str, Any]:
    """Return the latest status of the run in this folder. If it was cut off, all are lost."""
    absent = f"{out} is not the folder of a live run"
    if not (out / STATUS).exists() and folder.is_being_written(out):
        absent = f"{out} has no live agents yet; try again in a moment"
    status = _document(out / STATUS, absent)
    if status["running"] and not folder.is_being_written(out):
        status = _document(out / STATUS, absent)  # it may have ended just now
        if status["running"]:
            status["running"] = False
            for agent in status["agents"]:
                agent |= {"state": "lost", "fault": "the run was cut off; go on with --resume"}
    return status
