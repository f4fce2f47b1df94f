"""The kinds of network. All that is particular to one is in its folder, behind `Network`."""

from prodform.kinds.csma.network import Csma
from prodform.kinds.erlang.network import Erlang
from prodform.kinds.ising.network import Ising
from prodform.kinds.loss.network import Loss
from prodform.kinds.product_form.network import ProductForm
from prodform.kinds.queueing.network import Queueing
from prodform.network.core import Network

KINDS: dict[str, type[Network]] = {
    kind.kind: kind for kind in (Csma, Loss, Erlang, ProductForm, Queueing, Ising)
}
