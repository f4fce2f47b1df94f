"""Units that a heading names, and how its values come to the unit that a key takes."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from prodform.base.notes import Caution

ERLANGS = "erlangs"
_OF_KEYS = {"offered": ERLANGS, "goodput": "Mb/s", "phy_rate": "Mb/s", "burst": "ms"}
_OF_KEYS |= {"payload": "bytes"}
_BITS_A_SECOND = r"(?:(?i:bit|bits|b)(?:/s|/sec| s)|[bB]ps|bits?)"
_BYTES_A_SECOND = r"(?:B/s|(?i:bytes?)(?:/s|ps))"
_MINUTES, _SECONDS = r"(?i:(?:call.?)?min(?:ute)?s?|mou)", r"(?i:(?:call.?)?sec(?:ond)?s?)"
_LONGER_THAN_AN_HOUR = r"(?i:day|daily|week|weekly|month|monthly|year|yearly|annual)"

# For each unit, the others that a heading may name, with their factors. The first that fits counts.
# A factor of None stands for one that the heading cannot tell.
_OTHERS: dict[str, list[tuple[str, float | None]]] = {
    ERLANGS: [
        (r"(?i:m.?erl(?:ang)?s?|milli.?erlangs?)", 1e-3),
        (r"(?i:erl(?:ang)?s?)", 1),
        (_LONGER_THAN_AN_HOUR, None),
        (r"(?i:calls?.(?:per.)?(?:s|sec|second|min|minute|h|hr|hour)|bhca|cps|attempts)", None),
        (r"(?i:ccs)", 1 / 36),  # hundreds of call-seconds in an hour
        (_MINUTES, 1 / 60),
        (_SECONDS, 1 / 3600),
        (r"(?i:calls)", None),
        (f"[kKMGT]?(?:{_BYTES_A_SECOND}|{_BITS_A_SECOND})", None),
    ],
    "Mb/s": [
        (f"[kK]{_BYTES_A_SECOND}", 8e-3),
        (f"M{_BYTES_A_SECOND}", 8),
        (f"[kK]{_BITS_A_SECOND}", 1e-3),
        (f"[gG]{_BITS_A_SECOND}", 1e3),
        (_BITS_A_SECOND, 1e-6),
    ],
    "ms": [(r"[uµμ]s", 1e-3), (r"s|secs?|seconds", 1e3)],
    "bytes": [(r"bits?", 1 / 8)],
}


class Conversion(NamedTuple):
    """The factor on a column's values, and what to tell the user of it."""

    factor: float = 1.0
    notes: tuple[str, ...] = ()


def _named_in(text: str, wanted: str) -> tuple[str, float | None] | None:
    for pattern, factor in _OTHERS[wanted]:
        if found := re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", text):
            return None if factor == 1 else (found[0], factor)
    return None


def to_unit(wanted: str, title: str, scale: float = 1.0) -> Conversion:
    """Return how the values under this heading come to a unit.

    A `scale` that the user gave is taken for their own conversion, if it could be one.
    """
    if not (named := _named_in(title, wanted)):
        return Conversion()
    unit, factor = named
    if factor is None:
        fault = f"the heading {title!r} counts in {unit!r}, but its numbers were taken as {wanted}"
        remedy = "convert them, or give the factor as network.demand_scale for a demand"
        return Conversion(notes=(Caution(f"{fault}; {remedy}") if scale == 1 else fault,))
    if scale != 1 and 1 / 3 < scale / factor < 3:
        return Conversion(notes=(f"took network.demand_scale to turn {title!r} into {wanted}",))
    how = f"dividing by {1 / factor:,g}" if factor < 1 else f"multiplying by {factor:,g}"
    return Conversion(factor, (f"turned {title!r} into {wanted}, {how}",))


def to_unit_of(key: str, title: str) -> Conversion:
    """Return how the values under this heading come to the unit of a key, if that has one."""
    wanted = _OF_KEYS.get(key.rpartition(".")[2])
    return to_unit(wanted, title) if wanted else Conversion()


def cautions_of_remarks(remarks: Iterable[str]) -> Iterator[Caution]:
    """Yield a warning if a title or a comment names another unit of traffic than the erlang."""
    for remark in remarks:
        named = _named_in(remark, ERLANGS)
        if named and not re.fullmatch(_LONGER_THAN_AN_HOUR, named[0]):
            scale = f" = {named[1]:.6g}" if named[1] else ""
            yield Caution(
                f"{remark[:80]!r} speaks of {named[0]}, but the demands were taken as erlangs; if "
                f"they are not, convert them with network.demand_scale{scale}"
            )
            return
