"""A run's whole state between two epochs, and its file: an .npz without pickles."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from prodform.base.files import replacing
from prodform.base.notes import Caution, Notes
from prodform.base.state import State
from prodform.errors import InputError

FORMAT = 4  # `load` and `prodform/resuming.py` bring the earlier ones up to this
LATEST, EARLIER = "checkpoint.npz", "checkpoint.earlier.npz"
_RENAMED = {"power": "squares", "echo": "lagged", "mass": "total_weight"}  # since format 1
_RENAMED |= {"leverage": "variance_factor", "focus": "squared_weights"}


class Snapshot(NamedTuple):
    """All that a run needs to go on, under any placement."""

    arrays: State  # of the medium, the agents and the recorder
    clock: dict[str, Any]
    seconds: float = 0.0
    recoveries: int = 0
    conduct: str = ""  # a digest of what the user's own objective does
    rule: str = ""  # the same of the user's own rule; formats up to 3 have none
    format: int = FORMAT  # of the file that it was read from
    bytes_exchanged: int = 0
    driver_bytes: int = 0


class Mismatch(InputError):
    """The checkpoint is of another run."""

    stored: dict[str, str] = {}  # its digests of the sections that differ


def is_in(folder: Path) -> bool:
    return any(os.path.exists(folder / name) for name in (LATEST, EARLIER))


def save(folder: Path, snapshot: Snapshot, identity: dict[str, str]) -> None:
    about: dict[str, Any] = snapshot._asdict() | {"identity": identity}
    arrays: dict[str, Any] = about.pop("arrays")
    with replacing(folder / LATEST, keep_old_as=folder / EARLIER) as stream:
        np.savez(stream, about=np.frombuffer(json.dumps(about).encode(), np.uint8), **arrays)


def load(folder: Path, identity: dict[str, str], notes: Notes) -> Snapshot:
    damaged = []
    for path in (folder / LATEST, folder / EARLIER):
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
                arrays = dict(archive)  # reading each array checks its CRC
            about = json.loads(arrays.pop("about").tobytes())
        except FileNotFoundError:
            continue
        except Exception:  # damage takes many forms, and all mean the same
            damaged.append(path.name)
            continue
        _require_match(folder, about, identity)
        if damaged:
            notes.add(Caution(f"{LATEST} is damaged, so the run goes on from the one before"))
            path.replace(folder / LATEST)  # or the next save would keep the damaged one instead
        saved = Snapshot(arrays, **{key: about[key] for key in Snapshot._fields if key in about})
        return _from_format_1(saved) if about["format"] == 1 else saved
    found = f"{' and '.join(damaged)} cannot be read" if damaged else "there is no checkpoint"
    raise InputError(f"{folder}: {found}; start again without --resume, in a new folder")


def _from_format_1(saved: Snapshot) -> Snapshot:
    """Its confirmations began from one state only, so they are dropped and made again."""
    clock = saved.clock | {"stop": {"tolerance": saved.clock["tolerance"]}, "shaped": False}
    clock["stage"] = saved.clock["stage"] | {"batches": None, "confirmed": False}
    arrays = {name: v for name, v in saved.arrays.items() if not name.startswith("agents.frozen.")}
    for old, new in _RENAMED.items():
        if f"agents.tuning.{old}" in arrays:
            arrays[f"agents.tuning.{new}"] = arrays.pop(f"agents.tuning.{old}")
    return saved._replace(arrays=arrays, clock=clock)


def _require_match(folder: Path, about: dict[str, Any], identity: dict[str, str]) -> None:
    if about["format"] > FORMAT:
        raise InputError(f"{folder}: the checkpoint needs a newer prodform; upgrade it")
    stored = about["identity"]
    if changed := [name for name in stored | identity if stored.get(name) != identity.get(name)]:
        error = Mismatch(f"{folder} holds a run with a different {' and '.join(changed)}")
        error.stored = {name: stored.get(name, "") for name in changed}
        raise error
