"""The key `live.device`: a command for each agent. Nothing here runs one."""

import os
import re

from prodform.config.scenario import Scenario
from prodform.errors import InputError, bad_value, listing, suggestion, within

PLACEHOLDER = "{name}"
_KEY = "live.device"
# These hand their arguments to a shell, though we never do.
_SHELLS = {"ssh", "dbclient", "sh", "ash", "bash", "dash", "ksh", "zsh", "fish", "su", "adb"}
_PLAIN_TO_A_SHELL = re.compile(r"[\w.:@%+,/-]+")


def _words(key: str, given: object) -> list[str]:
    if not isinstance(given, list) or not given or not all(isinstance(w, str) for w in given):
        raise bad_value(key, given, 'give a list of words, such as ["python3", "device.py"]')
    if not given[0] or any("\0" in word for word in given):
        raise bad_value(key, given, "this cannot be a command")
    return given


def templates(scenario: Scenario) -> dict[str, list[str]]:
    """Return the command of each agent that tunes, as written. With no key there are none."""
    given, names = scenario.live.device, scenario.network.names
    if given is None:
        return {}
    if scenario.live.system:
        raise InputError("live: give only one of device and system")
    tuning = scenario.roster.named(~scenario.brief.fixed)
    if not isinstance(given, dict):
        return dict.fromkeys(tuning, _words(_KEY, given))
    for name in sorted(given.keys() - set(names)):
        raise bad_value(f"{_KEY}.{name}", given[name], f"no such agent; {suggestion(name, names)}")
    if missing := [name for name in tuning if name not in given]:
        raise InputError(f"{_KEY} has no command for {listing(missing)}; add one, or fix the agent")
    return {name: _words(f"{_KEY}.{name}", given[name]) for name in tuning}


def _danger(template: list[str], name: str) -> str | None:
    """Return how a name, which may come from anyone's file, could be more than an argument."""
    if not any(PLACEHOLDER in word for word in template):
        return None
    if "\0" in name:
        return "it has a character that no command takes"
    if name.startswith("-") and any(word.startswith(PLACEHOLDER) for word in template):
        return "it would be taken for an option"
    if template[0].startswith(PLACEHOLDER) or (
        PLACEHOLDER in template[0] and ("/" in name or ".." in name)
    ):
        return "it would choose the program"
    shells = _SHELLS.intersection(map(os.path.basename, template))
    if shells and (name.startswith("-") or not _PLAIN_TO_A_SHELL.fullmatch(name)):
        return f"{min(shells)} would let a shell read it"
    return None


def commands(scenario: Scenario) -> dict[str, list[str]]:
    """Return the command of each agent that tunes, with its name filled in."""
    filled = {}
    with within(scenario.name):
        for name, template in templates(scenario).items():
            if danger := _danger(template, name):
                raise InputError(
                    f"{_KEY} cannot take the name {name!r}, since {danger}; rename the agent, or "
                    "give a table of commands by name"
                )
            filled[name] = [word.replace(PLACEHOLDER, name) for word in template]
    return filled
