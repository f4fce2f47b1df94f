"""The channels that a plan may give each radio. A radio keeps its band and its width."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.errors import InputError, listing
from prodform.kinds.wifi.spectrum import Spectrum


class Options(NamedTuple):
    """Every channel, at every width, that some radio may take."""

    spectrum: Spectrum
    may_take: Flags  # a row per radio, and a column per option
    notes: list[str]


def _on_each(radios: Spectrum, allowed: Floats) -> Spectrum:
    """Return each radio on each allowed channel, radio by radio."""
    each = radios[np.repeat(np.arange(len(radios.channel)), len(allowed))]
    channel = np.tile(allowed, len(radios.channel))
    return Spectrum(channel, each.band, each.width, 0 * channel, radios.spacing)


def _require_channels(radios: Spectrum, allowed: Floats) -> None:
    """Refuse a number that is no channel, neither in a radio's band nor in its own usual one."""
    narrow = replace(radios, width=np.full(len(radios.width), 20.0))
    in_their_bands = _on_each(narrow, allowed).is_legal.reshape(-1, len(allowed)).any(axis=0)
    plain = Spectrum.of(allowed, radios.spacing)
    if radios.spacing is None and 14 in allowed:
        raise InputError("objective.allowed_channels: 14 is for 802.11b alone; leave it out")
    if odd := [f"{number:g}" for number in allowed[~in_their_bands & ~plain.is_legal]]:
        what = "is no 20 MHz channel" if len(odd) == 1 else "are no 20 MHz channels"
        numbers = " and ".join(filter(None, (", ".join(odd[:-1]), odd[-1])))
        raise InputError(
            f"objective.allowed_channels: {numbers} {what} at 5 GHz, which has 36, 40, 44 and so "
            "on; for 6 GHz, give network.band"
        )


def options_for(radios: Spectrum, names: list[str], allowed: Floats) -> Options:
    """Return the options of these radios. One that none of the allowed suits keeps its channel."""
    _require_channels(radios, allowed)
    every = _on_each(radios, allowed)
    suits = every.is_legal.reshape(-1, len(allowed))
    staying = ~suits.any(axis=1)
    if homeless := np.array(names)[staying & np.isnan(radios.channel)].tolist():
        raise InputError(
            f"objective.allowed_channels has none for the band and width of {listing(homeless)}"
        )

    def rows(spectrum: Spectrum) -> Floats:
        return np.nan_to_num([spectrum.band, spectrum.channel, spectrum.width, spectrum.side]).T

    wishes = np.vstack([rows(every)[suits.ravel()], rows(radios)[staying]])
    wishers = np.append(suits.nonzero()[0], np.flatnonzero(staying))
    distinct, which = np.unique(wishes, axis=0, return_inverse=True)
    band, channel, width, side = distinct.T
    options = Spectrum(channel, np.where(band > 0, band, np.nan), width, side, radios.spacing)
    may_take = np.zeros((len(names), len(distinct)), bool)
    may_take[wishers, which.ravel()] = True
    return Options(options, may_take, list(_notes(options, np.array(names)[staying].tolist())))


def _notes(options: Spectrum, staying: list[str]) -> Iterator[str]:
    if staying:
        yield Caution(
            f"no allowed channel is in the band, and fits the width, of {listing(staying)}, so "
            "the plan leaves those where they are"
        )
    narrow = options[(options.band == 2.4) & (options.width == 20)]
    if options.spacing is None and np.triu(narrow.overlaps(narrow), 1).any():
        yield Caution(
            "some of the allowed channels overlap at 2.4 GHz; if the numbers mean something else, "
            "set network.channel_spacing = 1"
        )
