"""Rules of the sort that a user would write."""

import numpy as np

import prodform


class Paper(prodform.Rule):
    def update(self, r, gradient, step, seen, state):
        return r - step * gradient, state


class Still(prodform.Rule):
    def update(self, r, gradient, step, seen, state):
        return r, state


class Smooth(prodform.Rule):
    """It has a state of several shapes, and a gain for each agent in a plain list."""

    def __init__(self, gains):
        self.gains = list(gains)

    def init(self, r):
        return {"last": np.zeros((2, *r.shape)), "count": 0, "first": r}

    def update(self, r, gradient, step, seen, state):
        mean = (gradient + state["last"].sum(axis=0)) / 3
        last = np.stack([gradient, state["last"][0]])
        return r - step * np.array(self.gains) * mean, {"last": last, "count": state["count"] + 1}


class Loudest(prodform.Rule):
    """Spreads the largest first r."""

    def init(self, r):
        return {"best": r.copy()}

    def message(self, r, state):
        return state["best"]

    def update(self, r, gradient, step, seen, state):
        return r - step * gradient, {"best": np.maximum(state["best"], seen.heard.max)}


class Gossip(prodform.Rule):
    """Every figure of its messages bears on its r, so any difference in them would show."""

    def init(self, r):
        return {"level": np.zeros_like(r)}

    def message(self, r, state):
        return r + state["level"]

    def update(self, r, gradient, step, seen, state):
        heard = seen.heard
        spread = np.where(heard.count > 0, heard.max - heard.min, 0)
        level = (np.nan_to_num(heard.mean) + heard.sum / 50 + spread) / 4
        return r - step * gradient + level / 100, {"level": level}


class SmoothGossip(Smooth):
    """Both of those: it has values by agent, a state of its own, and messages."""

    def init(self, r):
        return super().init(r) | Gossip().init(r)

    message = Gossip.message

    def update(self, r, gradient, step, seen, state):
        r, heard = Gossip().update(r, gradient, 0, seen, state)
        r, smoothed = super().update(r, gradient, step, seen, state)
        return r, {**smoothed, **heard}
