"""The result of a live run."""

from functools import partial
from typing import Any, cast

import numpy as np

from prodform.base.notes import Notes
from prodform.live.lineup import Lineup
from prodform.live.session import Session
from prodform.presenting.live import LivePresenter
from prodform.presenting.record import FORMAT, Record
from prodform.presenting.summary import Summary
from prodform.results.assemble import scenario_text
from prodform.version import __version__


def record_of(lineup: Lineup, session: Session, seconds: float, notes: Notes) -> Record:
    """Return the record of a session that has ended."""
    scenario, ledger, presenter = lineup.scenario, session.ledger, LivePresenter()
    rows: list[Any] = session.rows()
    for row in rows:
        row["outages"] = ledger.accounts[row["name"]].outages
    summary = {
        "format": FORMAT,
        "status": "finished",
        "command": "live",
        "system": lineup.system,
        "seed": scenario.physics.seed,
        "time": ledger.time,
        "period": lineup.period,
        "tolerance": next(iter(lineup.assignments.values())).tolerance,
        "unit": lineup.equipment.unit,
        "seconds": seconds,
        "messages": sum(account.messages for account in ledger.accounts.values()),
        "execution": {
            "agent_actors": session.supervisor.actors,
            "nodes": len({row["node"] for row in rows}),
            "recoveries": session.supervisor.recoveries,
        },
        "notes": notes.written,
        "scenario": scenario.title,
        "kind": scenario.kind.name,
        "version": __version__,
        "presenter": presenter.name,
    }
    if total := lineup.equipment.total:
        for entry, key in ((total, "measured"), (f"{total}_before", "before")):
            levels = [row[key] for row in rows]
            summary[entry] = None if None in levels else sum(levels)
    if code := scenario.plugins.code():
        summary["code"] = code
    numbers = [key for key in rows[0] if key not in ("name", *presenter.details)]
    names = list(lineup.assignments)
    labels = dict(zip(scenario.network.names, scenario.network.labels or (), strict=False))
    return Record(
        summary=cast(Summary, summary),
        names=names,
        columns={key: np.array([row[key] for row in rows], float) for key in numbers},
        history=ledger.traces.history(),
        drawing={},
        scenario=partial(scenario_text, scenario),
        presenter=presenter,
        labels=[labels[name] for name in names] if labels else None,
        details={key: [row[key] for row in rows] for key in presenter.details},
    )
