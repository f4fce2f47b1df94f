"""Which columns of a survey give each radio's channel, band and width, and what they say."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import InputError, within
from prodform.kinds.csma.concerns import BAND_HEADINGS, WIDTH_HEADINGS, is_a_data_rate
from prodform.kinds.wifi import spelling
from prodform.kinds.wifi.spectrum import Spectrum
from prodform.kinds.wifi.spelling import Said
from prodform.topology.account import Account, Concern
from prodform.topology.attributes import Attributes

READERS: dict[str, Callable[[object], Said]] = {
    "channel": spelling.channel_in,
    "band": spelling.band_in,
    "width": spelling.width_in,
}
_FOUND_UNASKED = {"band": f"{BAND_HEADINGS}|radio|hwmode", "width": WIDTH_HEADINGS}
_MAY_MEAN_ANOTHER_THING = r"(?i)\W*((band)?width|bw|radio|freq(uency)?)\W*"


def said_in(attributes: Attributes, column: str, role: str, names: Sequence[str]) -> Floats:
    """Return a row for each field of `Said`, with what this column says of each radio."""
    cells = [*attributes.column(column), *[None] * len(names)][: len(names)]
    meanings = {}
    for cell in dict.fromkeys(cells):
        try:
            meanings[cell] = READERS[role](cell)
        except ValueError as error:
            text = f"{cell:g}" if isinstance(cell, float) else str(cell)[:40]
            raise InputError(
                f"{text!r}, of {names[cells.index(cell)]}, is no {role}; {error}"
            ) from None
    place = {cell: at for at, cell in enumerate(meanings)}
    return np.array(list(meanings.values()), float)[[place[cell] for cell in cells]].T


def _unasked(
    attributes: Attributes,
    role: str,
    names: Sequence[str],
    ignored: Sequence[str],
    account: Account,
) -> Iterator[Floats]:
    """Yield what each column says whose heading suggests this role."""
    silenced = {name.strip().casefold() for name in ignored}
    for title in attributes.matching(_FOUND_UNASKED[role]):
        if title.strip().casefold() in silenced or is_a_data_rate(title):
            continue
        try:
            said = said_in(attributes, title, role, names)
        except InputError as error:
            if not re.fullmatch(_MAY_MEAN_ANOTHER_THING, title):
                remedy = f'columns = {{ {role} = "" }} leaves it unused'
                raise InputError(f"the column {title!r}: {error}, or {remedy}") from None
            if title.casefold() != "radio":
                account.note(
                    Concern.of(attributes.item(title), f"the column {title!r} is not used: {error}")
                )
            continue
        account.use(attributes.item(title))
        account.note(f"took the {role} from {title!r}")
        yield said


def spectrum_in(
    attributes: Attributes, names: Sequence[str], columns: Mapping[str, Any],
    ignored: Sequence[str], account: Account,
) -> Spectrum:  # fmt: skip
    """Return what the columns say. Bands and widths are found by their headings, unless named."""
    sources: list[Floats] = []
    for role in READERS:
        if column := columns.get(role):
            with within(f"network.columns.{role} = {column!r}"):
                sources.append(said_in(attributes, str(column), role, names))
            account.use(attributes.item(str(column)))
        elif column is None and role in _FOUND_UNASKED:
            sources += _unasked(attributes, role, names, ignored, account)

    channel, band, width, side = np.tile(np.array(Said())[:, None], len(names))
    for said in reversed(sources):
        for mine, theirs, what in (band, said[1], "bands"), (width, said[2], "widths"):
            for radio in np.flatnonzero(np.isfinite(mine + theirs) & (mine != theirs))[:1]:
                raise InputError(
                    f"the columns give {names[radio]} two {what}, {theirs[radio]:g} and "
                    f"{mine[radio]:g}; correct one"
                )
        channel, band, width = np.where(np.isnan(said[:3]), [channel, band, width], said[:3])
        side = np.where(said[3], said[3], side)
    if columns.get("channel") == "":
        channel = np.full(len(names), math.nan)
    return Spectrum(channel, band, np.nan_to_num(width, nan=20), side)
