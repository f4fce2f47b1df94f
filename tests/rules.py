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
