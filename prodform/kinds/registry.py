"""The kinds that there are, and which of them a scenario or a stored result means."""

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any

from prodform.presenting.live import LivePresenter
from prodform.presenting.presenter import Presenter
from prodform.problem.kind import Kind
from prodform.topology.networks import Named

_FOLDERS = (
    "csma",
    "wifi",
    "packets",
    "loss",
    "overflow",
    "erlang",
    "product_form",
    "queueing",
    "ising",
)
KINDS: dict[str, Kind] = {
    folder: import_module(f"prodform.kinds.{folder}.kind").KIND for folder in _FOLDERS
}


def family(name: str) -> list[Kind]:
    """Return the kinds that share this value of `network.kind`."""
    return [kind for kind in KINDS.values() if kind.name == name]


def _has_built(kind: Kind, network: Named | None) -> bool:
    return kind.in_python is not None and isinstance(network, kind.in_python.network)


def chosen(name: str, table: Mapping[str, Any], built: Named | None = None) -> Kind:
    """Return the variant that a built network is, or that [network] asks for, or the plain kind."""
    kinds = family(name)
    as_built = (kind for kind in kinds if kind.variant and _has_built(kind, built))
    by_keys = (kind for kind in kinds if kind.variant and table.keys() & kind.variant.switches)
    plain = (kind for kind in kinds if not kind.variant)
    return next(iter([*as_built, *by_keys, *plain]))


def name_for(network: Named) -> str | None:
    """Return the value of `network.kind` for a network from Python."""
    return next((kind.name for kind in KINDS.values() if _has_built(kind, network)), None)


def hints(kind: Kind, names_of: Callable[[Kind], Iterable[str]]) -> dict[str, str]:
    """Return what to say of each key or objective that only another variant has."""
    found = {}
    for other in family(kind.name):
        if other.variant and other is not kind:
            for name in set(names_of(other)).difference(names_of(kind)):
                found[name] = f"this needs {other.variant.needs}"
                if kind.variant:
                    found[name] += f", which does not go with {kind.variant.needs}"
    return found


def refusals(kind: Kind) -> dict[str, str]:
    """Return what to say of the keys of [network] that its family has, and it does not."""
    stated = kind.variant.refusals if kind.variant else {}
    return hints(kind, lambda other: other.keys.model_fields) | dict(stated)


def presenter_called(name: str) -> Presenter:
    """Return the presenter that a stored result names, or the plain one if that is unknown."""
    known = [
        LivePresenter(),
        *(presenter for kind in KINDS.values() for presenter in kind.presenters),
    ]
    return next((presenter for presenter in known if presenter.name == name), Presenter())
