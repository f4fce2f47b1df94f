"""What messages add to an epoch under `replicas`, and the bytes that pass through the driver."""

from rules import Loudest

import prodform
from benchmarks.common import generated, row, spread
from prodform.runtime.connection import connected

_EPOCHS, _PAIRS = 30, 3


class Mute(Loudest):
    """The same rule, with no message."""

    message = prodform.Rule.message

    def update(self, r, gradient, step, seen, state):
        return r - step * gradient, state


def _epoch(links: int, rule: prodform.Rule, **keywords: object) -> tuple[float, float]:
    """Return the milliseconds of an epoch, and its bytes to and from the driver."""
    source = generated("geometric", n=links, degree=10)
    found = prodform.run(
        source, share=0.8, engine="replicas", rule=rule, epochs=_EPOCHS, tolerance=0, shards=2,
        actors=2, force=True, **keywords,
    ).to_dict()  # fmt: skip
    return 1000 * found["seconds"] / _EPOCHS, found["execution"]["driver_bytes"] / _EPOCHS


def main() -> None:
    lossy = {"message_loss": 0.1, "message_delay": 2, "message_life": 10}
    with connected(None):
        row("100,000 links", "ms of an epoch", "over that without messages")
        rules = {"none": (Mute(), {}), "messages": (Loudest(), {}), "lossy": (Loudest(), lossy)}
        rounds = [
            {name: _epoch(100_000, rule, **keywords) for name, (rule, keywords) in rules.items()}
            for _ in range(_PAIRS)
        ]
        for name in rules:
            ratios = [each[name][0] / each["none"][0] for each in rounds]
            row(name, spread([each[name][0] for each in rounds]), spread(ratios))
        row("links", "bytes through the driver in an epoch")
        row("10,000", round(_epoch(10_000, Loudest())[1]))
        row("100,000", round(rounds[0]["messages"][1]))
