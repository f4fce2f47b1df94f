"""Trying a user's rule or objective on made-up readings, before any run.

That shows whether an agent's answer depends on the entries of others. It also gives a rule a
digest, by which a resume can tell it from another.
"""

import copy
import hashlib
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.packing import of_agents
from prodform.agents.rule import has_message
from prodform.agents.users_rule import UsersRule
from prodform.base.arrays import Array, Floats, Ints
from prodform.config.draft import Plugins
from prodform.errors import InputError
from prodform.messages.heard import Heard
from prodform.messages.reading import MissingMeasurement, Reading

_STEPS = 0.5, 0.3, 0.2
_MOST_MEASUREMENTS = 16
# It gives the answers of some agents, from readings with these measurements.
Trial = Callable[[Ints, list[str]], list[Array]]


def _made_up(brief: Brief, turn: int, names: list[str]) -> tuple[Floats, Floats, Reading]:
    """Return an r, a gradient and a reading in which all agents differ."""
    draw, shape = np.random.default_rng(turn).uniform, brief.start.shape
    room = np.minimum(brief.domain.high - brief.start, 0.5)
    seen = Reading(
        draw(0.1, 0.9, len(brief.ids)),
        draw(0.1, 0.9, shape),
        draw(0.1, 0.9, shape),
        measurements={name: draw(0.1, 0.9, len(brief.ids)) for name in names},
    )
    return brief.start + room * draw(0, 1, shape), draw(-1, 1, shape), seen


def _made_up_messages(agents: int, turn: int) -> Heard:
    """Return two messages for each agent."""
    messages = np.random.default_rng([turn, 1]).uniform(0.1, 0.9, 2 * agents)
    return Heard.of(messages, 2 * np.arange(agents + 1), np.arange(2 * agents) // 2)


def _answers_of_rule(brief: Brief, agents: Ints, names: list[str]) -> list[Array]:
    rule = of_agents(copy.deepcopy(brief.rule), agents)
    state, answers = rule.init(brief.start[..., agents]), []
    talks = isinstance(rule, UsersRule) and has_message(rule.code)
    for turn, step in enumerate(_STEPS):
        r, gradient, seen = _made_up(brief, turn, names)
        if talks:
            answers.append(rule.message(r[..., agents], state))
            seen = seen.with_heard(_made_up_messages(len(brief.ids), turn))
        moved, changed = rule.update(
            r[..., agents], gradient[..., agents], step, seen.of(agents), state
        )
        state = state | changed
        answers += [moved, *state.values()]
    return answers


def _answers_of_objective(brief: Brief, agents: Ints, names: list[str]) -> list[Array]:
    objective = of_agents(copy.deepcopy(brief.goals[0].objective), agents)
    r, _, seen = _made_up(brief, 0, names)
    return [objective.gradient(seen.of(agents), r[..., agents])]


@contextmanager
def _leaving_no_trace() -> Iterator[None]:
    """Keep the global generators as they were, since the user's code may draw from them."""
    of_python, of_numpy = random.getstate(), np.random.get_state()
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)


def _answers(trial: Trial, agents: Ints) -> list[Array] | None:
    """Return the answers, or None if the code fails. The run itself will then say why."""
    names: list[str] = []
    while len(names) < _MOST_MEASUREMENTS:
        try:
            return trial(agents, names)
        except Exception as error:  # it may also refuse what cannot occur
            cause = error.__cause__ or error
            if not isinstance(cause, MissingMeasurement):
                break
            names.append(cause.name)
    return None


def _agree(some: list[Array], others: list[Array], agents: Ints) -> bool:
    pairs = zip(some, others, strict=True)
    return all(np.allclose(a[..., agents], b, 1e-9, 1e-12, equal_nan=True) for a, b in pairs)


def _repeatable_answers(trial: Trial, everyone: Ints) -> list[Array] | None:
    """Return all agents' answers, or None if the code fails or answers at random."""
    first, second = _answers(trial, everyone), _answers(trial, everyone)
    return first if first and second and _agree(first, second, everyone) else None


def _looks_across(trial: Trial, everyone: Ints) -> bool:
    with _leaving_no_trace():
        if len(everyone) < 2 or not (together := _repeatable_answers(trial, everyone)):
            return False
        packs = everyone[:1], everyone[-1:], everyone[::2], everyone[1::2]
        apart = ((pack, _answers(trial, pack)) for pack in packs)
        return any(not _agree(together, answers, pack) for pack, answers in apart if answers)


def require_local(brief: Brief, plugins: Plugins) -> None:
    """Refuse code whose answer for one agent depends on the entries of others."""
    trials: list[tuple[object, Trial]] = []
    if plugins.rule is not None:
        trials.append((plugins.rule, partial(_answers_of_rule, brief)))
    if plugins.objective is not None and not brief.traits.states:  # that kind shows the whole law
        trials.append((plugins.objective, partial(_answers_of_objective, brief)))
    for code, trial in trials:
        if _looks_across(trial, brief.ids):
            raise InputError(
                f"{type(code).__name__} looks across its arrays, as a mean, a sum or a maximum "
                "does. An agent has only its own entries, so the result would depend on how agents "
                "are placed in actors; work element by element. A rule can tell its neighbours "
                "what they need by its `message`"
            )


def rule_digest(brief: Brief) -> str:
    """Return the name of a user's rule, and a digest of its answers if those are repeatable."""
    if not isinstance(brief.rule, UsersRule):
        return ""
    digest = hashlib.sha256()
    with _leaving_no_trace():
        for answer in _repeatable_answers(partial(_answers_of_rule, brief), brief.ids) or []:
            digest.update(answer.astype("<f4").tobytes())  # coarse, so that processors agree
    return f"{type(brief.rule.code).__name__} {digest.hexdigest()[:32]}"
