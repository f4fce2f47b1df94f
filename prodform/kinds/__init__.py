"""The kinds of network. All that is particular to one is in its folder, behind `Network`."""

from prodform.kinds.csma.network import Csma
from prodform.kinds.csma.present import LinkPresenter
from prodform.kinds.erlang.network import Erlang
from prodform.kinds.erlang.present import ErlangPresenter
from prodform.kinds.ising.network import Ising
from prodform.kinds.ising.present import FitPresenter, SpinPresenter
from prodform.kinds.loss.network import Loss
from prodform.kinds.loss.plans.present import CapacityPresenter
from prodform.kinds.loss.present import LossPresenter, RoutingPresenter
from prodform.kinds.overflow.present import OverflowPresenter
from prodform.kinds.packets.present import PacketPresenter
from prodform.kinds.product_form.network import ProductForm
from prodform.kinds.queueing.network import Queueing
from prodform.kinds.queueing.present import StationPresenter
from prodform.kinds.wifi.present import WifiPlanPresenter, WifiPresenter
from prodform.network.core import Network
from prodform.presenting.presenter import Presenter

KINDS: dict[str, type[Network]] = {
    kind.kind: kind for kind in (Csma, Loss, Erlang, ProductForm, Queueing, Ising)
}

PRESENTERS = {
    each.name: each()
    for each in (
        Presenter,
        LinkPresenter,
        PacketPresenter,
        WifiPresenter,
        WifiPlanPresenter,
        LossPresenter,
        RoutingPresenter,
        CapacityPresenter,
        OverflowPresenter,
        ErlangPresenter,
        StationPresenter,
        SpinPresenter,
        FitPresenter,
    )
}


def presenter_called(name: str) -> Presenter:
    """Return the presenter that a stored result names, or the plain one if that is unknown."""
    return PRESENTERS.get(name) or Presenter()
