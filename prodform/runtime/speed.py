"""How fast network time has been passing lately, for the estimate of the seconds that are left."""


class Speed:
    """Goes by the later part of the run, since short early periods are mostly overhead."""

    def __init__(self, time: float, seconds: float) -> None:
        self._older = self._newer = time, seconds

    def seconds_left(self, time: float, seconds: float, done: float | None) -> float | None:
        """Return the seconds for the rest, if the run has done this share of its network time."""
        older_time, older_seconds = self._older
        if time >= 1.5 * self._newer[0]:
            self._older, self._newer = self._newer, (time, seconds)
        if not done or time <= older_time:
            return None
        return time * (1 - done) / done * (seconds - older_seconds) / (time - older_time)
