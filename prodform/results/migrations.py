"""What the folders of earlier releases leave unsaid."""

from collections.abc import Mapping
from typing import Any


def presenter_name(result: Mapping[str, Any]) -> str:
    """Return the name of the presenter for a whole result.json.

    Up to version 0.3 a result did not store that, so there it is told from the keys.
    """
    if "presenter" in result:
        return str(result["presenter"])
    agent_keys = {key for agent in result["agents"] for key in agent}
    for key, name in (
        ("channel_plan", "wifi-plan"),
        ("mac", "wifi"),
        ("unstable", "packets"),
        ("added_after_simulation", "capacity"),
        ("overflow", "overflow"),
        ("blocking_before", "routing"),
        ("ends", "ising-fit"),
    ):
        if key in result or key in agent_keys:
            return name
    kind = str(result.get("kind", "plain"))
    return "plain" if kind == "product-form" else kind
