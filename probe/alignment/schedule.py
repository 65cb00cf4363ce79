"""When a live probe takes its next look at something that seldom changes."""

from probe.alignment import tuning

_SHORTEST_S, _LONGEST_S = tuning.LOOK_EVERY_S


class Schedule:
    """Pauses grow while nothing is found. Trouble brings the next look forward, but ever less while it lasts."""

    def __init__(self) -> None:
        self.next_s = self._pause_s = self._trouble_pause_s = 0.0

    def note(self, now_s: float, *, troubled: bool) -> None:
        if troubled:
            self.next_s = min(self.next_s, now_s + self._trouble_pause_s)
            self._pause_s = min(self._pause_s, self._trouble_pause_s)
        else:
            self._trouble_pause_s = 0.0

    def looked(self, now_s: float, *, found: bool, sure: bool = False) -> None:
        """What is `found` may be a little out, or soon over, and so is looked at again soon."""
        self._pause_s = (
            _SHORTEST_S if found else _LONGEST_S if sure else min(_LONGEST_S, max(_SHORTEST_S, 4 * self._pause_s))
        )
        self._trouble_pause_s = min(tuning.KEY_PICTURE_S, max(_SHORTEST_S, 2 * self._trouble_pause_s))
        self.next_s = now_s + self._pause_s
