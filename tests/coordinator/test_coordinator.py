"""What the coordinator may know."""

import prodform
from prodform.api.keywords import scenario_from
from prodform.coordinator.clocks import Ending
from prodform.coordinator.coordinator import Coordinator


def test_votes_alone_reproduce_every_tick(monkeypatch):
    heard, hear = [], Coordinator.hear

    def listen(self, *message):
        heard.append((self.next_epoch(), *message))
        hear(self, *message)

    with monkeypatch.context() as patch:
        patch.setattr(Coordinator, "hear", listen)
        prodform.run("fair-line", actors="none", tolerance=0.05)
    scenario = scenario_from("fair-line", {"tolerance": 0.05})
    fresh = Coordinator(
        scenario.schedule,
        scenario.stop,
        voters=5,
        scouts=scenario.scouts,
        patience=scenario.patience,
    )
    for epoch, votes in heard:
        assert type(votes) is int and 0 <= votes <= 5
        assert (fresh.ending(), fresh.next_epoch()) == (None, epoch)
        fresh.hear(votes)
    assert fresh.ending() is Ending.CONFIRMED
