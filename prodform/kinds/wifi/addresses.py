"""The addresses of a radio. It has one for each of its SSIDs."""

from collections.abc import Collection
from typing import Any

from prodform.errors import InputError, bad_value, suggestion
from prodform.topology.readers.sightings import address_in

# Attributes that a reader of surveys adds for each radio.
ADDRESSES, SSIDS = "addresses of the radio", "SSIDs of the radio"


def family_of(address: str) -> str:
    """Return what one radio's addresses share. Makers vary the first byte, or the last digit."""
    return address[2:-1]


def addresses_given(given: Any, names: Collection[str] | None = None) -> dict[str, list[str]]:
    """Return the value of `network.bssid`, checked, as a list for each name."""
    if not isinstance(given, dict):
        raise bad_value(
            "network.bssid", given, 'give a table such as { hall = "02:00:00:00:01:00" }'
        )
    found: dict[str, list[str]] = {}
    owners: dict[str, str] = {}
    for name, texts in given.items():
        key = f"network.bssid.{name}"
        if names is not None and name not in names:
            raise bad_value(key, texts, f"no access point has this name; {suggestion(name, names)}")
        found[name] = []
        for text in texts if isinstance(texts, list) and texts else [texts]:
            if not (address := address_in(text)):
                raise bad_value(key, text, 'give an address such as "02:00:00:00:01:00", or a list')
            if address in owners:
                raise InputError(
                    f"network.bssid gives {address} to {owners[address]} and to {name}"
                )
            owners[address] = name
            found[name].append(address)
    return found
