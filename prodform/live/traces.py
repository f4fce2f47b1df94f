"""Each agent's level, goal and r over a whole run, in a space that does not grow."""

from collections.abc import Iterable, Sequence

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.live.tuner import Sample

BINS = 256
COLUMNS = "measured", "goal", "r"


class Traces:
    """Sums by bins of time. When a run outgrows the bins, they are joined in pairs."""

    def __init__(self, period: float, saved: State) -> None:
        self._width = float(saved.get("width", period))
        # For each agent, the seconds that are known and their weighted sum, by column and by bin.
        self._sums = dict(
            zip(saved.get("names", np.zeros(0)).tolist(), saved.get("sums", ()), strict=True)
        )

    def add(self, name: str, samples: Sequence[Sample]) -> None:
        """Take in an agent's latest periods."""
        if not samples:
            return
        end, seconds, *values = np.array(samples).T
        middle = np.maximum(end - seconds / 2, 0)
        while middle.max() >= BINS * self._width:
            self._widen()
        if name not in self._sums:
            self._sums[name] = np.zeros((2, len(COLUMNS), BINS))
        known = np.isfinite(values) * seconds
        added = np.array([known, known * np.nan_to_num(values)])
        np.add.at(self._sums[name].T, (middle / self._width).astype(int), added.T)

    def _widen(self) -> None:
        self._width *= 2
        for sums in self._sums.values():
            sums[..., : BINS // 2] = sums[..., ::2] + sums[..., 1::2]
            sums[..., BINS // 2 :] = 0

    def keep_only(self, names: Iterable[str]) -> None:
        """Forget all other agents."""
        self._sums = {name: self._sums[name] for name in names if name in self._sums}

    def history(self) -> dict[str, Floats]:
        """Return the end of each bin as `time`, and columns such as `r:NAME`, with NaN in gaps."""
        used = [np.flatnonzero(sums[0, 0])[-1] + 1 for sums in self._sums.values()]
        count = max(used, default=0)
        history = {"time": self._width * np.arange(1.0, count + 1)}
        for place, column in enumerate(COLUMNS):
            for name, sums in self._sums.items():
                seconds, weighted = sums[:, place, :count]
                history[f"{column}:{name}"] = weighted / np.where(seconds > 0, seconds, np.nan)
        return history

    def state(self) -> State:
        """Return a copy of all that it holds."""
        names, sums = np.array(list(self._sums), str), np.array(list(self._sums.values()))
        return {"width": np.array(self._width), "names": names, "sums": sums}
