"""How many shards and packs there are, and what each one holds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Ints, groups
from prodform.base.notes import Caution
from prodform.config.scenario import Scenario
from prodform.engines.engine import Division
from prodform.engines.events import AGENTS_PER_SHARD
from prodform.errors import bad_value, counted
from prodform.topology.partition import Part

Actors = Literal["auto", "per-agent", "none"] | int
ACTOR_EACH_UP_TO = 32  # agents; more take too long to start, by `python -m benchmarks scaling`
_PACK_EACH_UP_TO = 8  # nodes with blocks
_AGENTS_PER_PACK = 15_000  # beside blocks; sharing out fewer saves less than an actor's start costs


@dataclass(frozen=True)
class Placement:
    """The user's wishes. No result depends on them."""

    actors: Actors = "auto"
    shards: int | None = None
    address: str | None = None

    def __post_init__(self) -> None:
        named = self.actors in ("auto", "per-agent", "none")
        if not named and not (type(self.actors) is int and self.actors > 0):
            raise bad_value("actors", self.actors, "give auto, per-agent, none or a number from 1")
        if self.shards is not None and not (type(self.shards) is int and self.shards > 0):
            raise bad_value("shards", self.shards, "give a whole number from 1")
        if self.address and self.actors == "none":
            raise bad_value("address", self.address, "actors = none uses no Ray; drop one of them")


class Import(NamedTuple):
    """The ghosts that a shard takes from one other."""

    shard: int
    rows: Ints  # of that shard's export
    ghosts: Ints  # which of this shard's ghosts they are


class Borders(NamedTuple):
    """What one shard has in common with the others."""

    own: Flags  # over the shard's members
    adjacent: Flags  # over its ghosts: next to one of its own links
    export: Ints  # members that are ghosts elsewhere
    imports: list[Import]


class Plan(NamedTuple):
    """What the wishes come to on this network and these machines."""

    parts: list[Part]  # one per shard
    packs: list[int]  # of each shard
    in_driver: bool  # the medium runs in the calling process
    notes: list[str]
    blocks: list[range]  # of each shard, in place of parts, under the engine `replicas`
    idle_cores: int = 0  # that more copies would put to work

    @property
    def shards(self) -> int:
        """The number of shards."""
        return len(self.parts or self.blocks)

    @property
    def computing(self) -> int:
        """The number of actors that need a core."""
        return 0 if self.in_driver else self.shards

    @property
    def actors(self) -> int:
        """The number of all actors."""
        return sum(self.packs) + self.computing


class Site(NamedTuple):
    """The machines that a run can count on."""

    cores: int
    nodes: int = 1
    driver_may_work: bool = True


def make_plan(scenario: Scenario, placement: Placement, site: Site) -> Plan:
    """Return the shards and packs that these wishes come to."""
    engine, count = scenario.engine, len(scenario.network)
    local = placement.actors == "none"
    wanted = placement.shards
    if wanted is None:
        wanted = 1 if local else max(1, min(site.cores, engine.worthwhile_shards(count)))
    division = engine.divide(scenario.problem, wanted)
    shards = division.shards
    notes: list[str] = []
    if shards < wanted:
        notes.append(
            Caution(f"using {counted(shards, 'shard')}, not {wanted}, as {division.limit}")
        )
    packs = min(_packs_wanted(placement.actors, count, division, site), count)
    small = shards == 1 and count < AGENTS_PER_SHARD
    return Plan(
        parts=division.parts,
        blocks=division.blocks,
        packs=_apportion(packs, [len(part.own) for part in division.parts] or [count]),
        in_driver=local or engine.stays_in_driver or (small and site.driver_may_work),
        notes=notes,
        idle_cores=0 if local or placement.shards else engine.cores_left_idle(count, site.cores),
    )


def _packs_wanted(actors: Actors, agents: int, division: Division, site: Site) -> int:
    if isinstance(actors, int):
        return actors
    if actors == "none":
        return len(division.parts) or 1
    if actors == "per-agent" or agents <= ACTOR_EACH_UP_TO:
        return agents
    if len(division.blocks) > 1:
        spread = min(site.nodes, _PACK_EACH_UP_TO)  # every node calls every pack
        return min(division.shards, max(agents // _AGENTS_PER_PACK, spread))
    return division.shards if division.shards > 1 else max(site.nodes, 2)


def _apportion(packs: int, sizes: list[int]) -> list[int]:
    """Return the number of packs for each shard, given how many agents each has.

    There is at least one pack per shard, and at most one per agent.
    """
    if packs >= sum(sizes):
        return sizes
    shares = np.ones(len(sizes), int)
    for _ in range(packs - len(sizes)):
        shares[np.argmax(np.array(sizes) / shares)] += 1
    return list(map(int, shares))


def borders_of(parts: list[Part], count: int) -> list[Borders]:
    """Return what each of these parts, of so many agents in all, has in common with the others."""
    owner, copied = np.zeros(count, np.int32), np.zeros(count, bool)
    row = np.zeros(count, np.int64)
    for shard, part in enumerate(parts):
        owner[part.own] = shard
        copied[part.members[part.distance > 0]] = True
    exports: list[Ints] = []
    for part in parts:
        exports.append(np.flatnonzero((part.distance == 0) & copied[part.members]))
        row[part.members[exports[-1]]] = np.arange(len(exports[-1]))
    borders = []
    for part, export in zip(parts, exports, strict=True):
        own = part.distance == 0
        ghosts = part.members[~own]
        imports = [
            Import(int(owner[ghosts[some[0]]]), row[ghosts[some]], some)
            for some in (groups(owner[ghosts]) if len(ghosts) else [])
        ]
        borders.append(Borders(own, part.distance[~own] == 1, export, imports))
    return borders
