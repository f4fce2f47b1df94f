"""How the result of Erlang's queue is shown."""

from prodform.presenting.presenter import Presenter


class ErlangPresenter(Presenter):
    """Its r is the rate itself."""

    name = "erlang"
    r_in_words = "r"
