"""Named rules, as one of the things that a sweep varies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from prodform.agents.rule import Rule
from prodform.config.draft import Draft
from prodform.config.schema import Preset
from prodform.errors import bad_value

KEY = "rule"
Rules = Mapping[str, Rule | str | None]


def checked_rules(given: object) -> Rules:
    """Return the rules by name. A preset's name stands for the built-in rule under that preset."""
    if not isinstance(given, Mapping) or not given:
        raise bad_value(KEY, given, 'give rules by name, as in {"mine": Mine(), "auto": "auto"}')
    for name, rule in given.items():
        if not (rule is None or isinstance(rule, Rule) or rule in get_args(Preset)):
            remedy = "give an instance of a subclass of prodform.Rule, or a preset's name"
            raise bad_value(f"{KEY}.{name}", rule, remedy)
    rules = {str(name): rule for name, rule in given.items()}
    if len(rules) < len(given):
        raise bad_value(KEY, list(given), "two of these names read the same")
    return rules


def with_setting(draft: Draft, setting: Mapping[str, Any], rules: Rules) -> Draft:
    """Return the draft with a cell's values, and with the rule that it names."""
    if not rules:
        return draft.with_values(setting)
    values = dict(setting)
    rule = rules[values.pop(KEY)]
    if isinstance(rule, str):
        return draft.with_values(values | {"schedule.preset": rule})
    return replace(draft.with_values(values), plugins=replace(draft.plugins, rule=rule))
