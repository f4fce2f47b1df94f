"""`network.scans`: the graph of a user's access points, from what each of them hears."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags
from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted, listing, suggestion, within
from prodform.kinds.wifi.addresses import ADDRESSES, SSIDS, family_of
from prodform.kinds.wifi.spectrum import Spectrum, at_frequency
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.graph import Graph, distinct_names
from prodform.topology.readers.scans import Heard, read_scan
from prodform.topology.readers.text import decode, read_bytes

_USUAL_THRESHOLD = -82.0  # dBm, from which the standard has a radio defer
_SAME_RADIO = 4.0  # dB between the signals of two of its addresses
_SUFFIXES = ".txt", ".scan", ".log", ".out", ".gz"
_CLUTTER = "thumbs.db", "desktop.ini"


class Channel(NamedTuple):
    """What a scan says of a radio's spectrum."""

    number: float = np.nan
    band: float = np.nan
    width: float = 20
    side: float = 0


@dataclass
class _Radio:
    owner: str | None  # the access point, if it is the user's
    channel: Channel
    addresses: list[str] = field(default_factory=list)
    signals: dict[str, float] = field(default_factory=dict)  # by the access point that hears it

    def take(self, other: "_Radio") -> None:
        self.addresses += other.addresses
        for hearer, signal in other.signals.items():
            self.signals[hearer] = max(signal, self.signals.get(hearer, signal))


class Scanned(NamedTuple):
    """The radios of all scans."""

    graph: Graph
    spectrum: Spectrum
    foreign: Flags


def _scans_in(folder: Path, account: Account) -> dict[str, list[Heard]]:
    try:
        paths = sorted(
            p for p in folder.iterdir() if p.name[0] != "." and p.name.lower() not in _CLUTTER
        )
    except OSError as error:
        raise InputError(
            f"give a folder with a file for each access point ({error.strerror})"
        ) from None
    scans: dict[str, list[Heard]] = {}
    for path in paths:
        name = path.name
        while name.lower().endswith(_SUFFIXES):
            name = name.rpartition(".")[0]
        with within(path.name):
            heard = list(read_scan(decode(read_bytes(path), account)))
        scans.setdefault(name, []).extend(heard)
        if not heard:
            account.note(
                Caution(f"{path.name} lists no network; if that scan failed, take it again")
            )
    if not scans:
        raise InputError("the folder has no scan")
    return scans


def _channel(heard: Heard) -> Channel | None:
    """Return None for one outside our bands. A width that its channel cannot have is narrowed."""
    found = at_frequency(heard.frequency) if heard.frequency > 1000 else (np.nan, heard.frequency)
    for width, side in (
        (heard.width, heard.side),
        (heard.width, 0),
        (80, 0),
        (40, heard.side),
        (20, 0),
    ):
        if found and width <= heard.width:
            spectrum = Spectrum(*np.array([[found[1]], [found[0]], [width], [side]], float))
            if spectrum.is_legal[0]:
                return Channel(found[1], float(spectrum.band[0]), width, side)
    return None


def _by_address(
    scans: Mapping[str, list[Heard]], owners: Mapping[str, str], account: Account
) -> list[_Radio]:
    """Return a radio for each address, on the channel on which it was heard best."""
    radios: dict[str, _Radio] = {}
    every = sorted(
        ((each, hearer) for hearer in scans for each in scans[hearer]),
        key=lambda pair: -pair[0].signal,
    )
    outside, moved = set(), set()
    for heard, hearer in every:
        if not (channel := _channel(heard)):
            outside.add(heard.address)
            continue
        radio = radios.setdefault(
            heard.address, _Radio(owners.get(heard.address), channel, [heard.address])
        )
        radio.signals.setdefault(hearer, heard.signal)
        if radio.channel[:2] != channel[:2]:
            moved.add(heard.address)
        elif channel.width > radio.channel.width:  # which an old iwinfo does not print
            radio.channel = channel
    if outside:
        account.note(
            Caution(f"left out {listing(sorted(outside))}, on no channel of 2.4, 5 or 6 GHz")
        )
    if moved:
        account.note(
            Caution(f"{listing(sorted(moved))} changed channel; took that of the strongest signal")
        )
    return [radios[address] for address in sorted(radios)]


def _own(
    by_address: list[_Radio], bssid: Mapping[str, list[str]], names: list[str]
) -> list[_Radio]:
    """Return a radio for each channel on which an access point was heard, or one if it was not."""
    radios: dict[str, dict[tuple[float, ...], _Radio]] = {name: {} for name in names}
    for each in by_address:
        if each.owner is not None:
            key = each.channel.band, each.channel.number
            radios[each.owner].setdefault(key, _Radio(each.owner, each.channel)).take(each)
    for name, own in radios.items():
        if len(own) <= 1:
            own.setdefault(next(iter(own), ()), _Radio(name, Channel())).addresses = bssid.get(
                name, []
            )
    return [own[key] for own in radios.values() for key in sorted(own)]


def _foreign(by_address: list[_Radio]) -> list[_Radio]:
    """Addresses of one family, on one channel and equally loud, are taken for one radio."""
    families: dict[object, list[_Radio]] = defaultdict(list)
    for each in (radio for radio in by_address if radio.owner is None):
        kin = families[family_of(each.addresses[0]), each.channel]
        for radio in kin:
            both = radio.signals.keys() & each.signals.keys()
            if both and all(
                abs(radio.signals[ap] - each.signals[ap]) <= _SAME_RADIO for ap in both
            ):
                radio.take(each)
                break
        else:
            kin.append(each)
    return [radio for kin in families.values() for radio in kin]


def _name(radio: _Radio, own: Mapping[str, list[int]]) -> str:
    if radio.owner is None:
        return radio.addresses[0]
    return radio.owner if len(own[radio.owner]) == 1 else f"{radio.owner} {radio.channel.band:g}GHz"


def _require_addresses(
    scans: Mapping[str, object], bssid: Mapping[str, list[str]], account: Account
) -> None:
    unscanned = [name for name in bssid if name not in scans]
    for name in scans if len(scans.keys() | bssid.keys()) > 1 else ():
        if name not in bssid:
            hint = f"; {suggestion(name, unscanned)}" if unscanned else ""
            raise InputError(
                f"network.bssid has no address for {name!r}, so the other scans cannot tell it "
                f"from a neighbour; `iw dev` prints it there{hint}"
            )
    if unscanned:
        account.note(
            Caution(f"there is no scan of {listing(unscanned)}, so what only they hear is missing")
        )


def read_scans(folder: str, bssid: Mapping[str, list[str]], threshold: float | None) -> Scanned:
    """Two radios are in range if either hears the other at the threshold or above."""
    account = Account()
    if threshold is None:
        account.note(f"took a threshold of {(threshold := _USUAL_THRESHOLD):g} dBm")
    if threshold >= 0:
        raise bad_value("network.threshold", threshold, "give dBm, such as -82")
    with within(f"network.scans = {folder!r}"):
        scans = _scans_in(Path(folder), account)
    _require_addresses(scans, bssid, account)
    owners = {address: name for name, addresses in bssid.items() for address in addresses}
    by_address = _by_address(scans, owners, account)
    ours, theirs = _own(by_address, bssid, list(scans | dict(bssid))), _foreign(by_address)
    radios = ours + [radio for radio in theirs if max(radio.signals.values()) >= threshold]

    own: dict[str, list[int]] = defaultdict(list)
    for place, radio in enumerate(ours):
        own[radio.owner or ""].append(place)
    edges = {(a, b) for places in own.values() for a in places for b in places if a < b}
    for place, radio in enumerate(radios):
        hearers = (ap for ap, signal in radio.signals.items() if signal >= threshold)
        edges |= {(min(a, place), max(a, place)) for ap in hearers for a in own[ap] if a != place}

    account.note(
        f"read {counted(len(scans), 'scan')}, with {counted(len(ours), 'radio')} of yours and "
        f"{counted(len(radios) - len(ours), 'fixed neighbour')}"
    )
    if faint := len(ours) + len(theirs) - len(radios):
        account.note(f"left out {counted(faint, 'neighbour')} below the threshold")
    families = {(family_of(a), radio.channel.number) for radio in ours for a in radio.addresses}
    if alike := [
        r.addresses[0]
        for r in radios[len(ours) :]
        if (family_of(r.addresses[0]), r.channel.number) in families
    ]:
        account.note(
            Caution(f"took {listing(alike)} for neighbours; add any that is yours to network.bssid")
        )

    attributes = Attributes(
        {
            ADDRESSES: [" ".join(r.addresses) for r in radios],
            SSIDS: [max(len(r.addresses), 1) for r in radios],
        }
    )
    names = distinct_names([_name(radio, own) for radio in radios])
    pairs = np.array(sorted(edges), np.int64).reshape(-1, 2)
    graph = Graph(names, pairs, account=account, node_attributes=attributes)
    spectrum = Spectrum(*np.array([radio.channel for radio in radios], float).T)
    return Scanned(graph, spectrum, np.arange(len(radios)) >= len(ours))
