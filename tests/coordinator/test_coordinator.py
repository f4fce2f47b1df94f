"""What the coordinator may know."""

import prodform
from prodform.api.keywords import scenario_from
from prodform.coordinator.clocks import Ending
from prodform.coordinator.coordinator import Coordinator, Stop
from prodform.coordinator.schedules import preset_in_sweeps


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


def test_a_crowd_tries_to_confirm_sooner_but_only_once():
    def margins(voters):
        clock, seen = Coordinator(preset_in_sweeps("auto"), Stop(0.02), voters=voters), []
        while len(seen) < 2:  # every confirmation fails
            epoch = clock.next_epoch()
            clock.hear(0 if epoch.frozen else voters)
            if clock.next_epoch().frozen and not epoch.frozen:
                seen.append(epoch.question.z)
        return seen

    few, more, crowd = map(margins, (500, 2000, 10**6))
    assert few[0] == few[1] > more[0] > crowd[0]
    assert crowd[1] == more[1] >= few[1]


def test_a_crowd_shows_progress_by_the_full_margin():
    """Or a hopeless run would pass loose rungs sooner, and be given up far later."""
    schedule, stop = preset_in_sweeps("auto"), Stop(0.02)
    clock, margins = Coordinator(schedule, stop, voters=10**4), {}
    while not (epoch := clock.next_epoch()).frozen:
        margins[epoch.question.tolerance] = epoch.question.z
        clock.hear(10**4)
    loose = {z for tolerance, z in margins.items() if tolerance > 0.04}
    assert loose == {schedule.pace.widest}
    assert margins[0.02] == schedule.pace.in_a_crowd
