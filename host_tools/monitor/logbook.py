"""Follows each verdict from its beginning to its end, and keeps it in the database."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from host_tools.monitor.judge import Judgement
from host_tools.monitor.store import Store
from host_tools.monitor.verdicts import Verdict

# A fault that returns within this time continues its entry.
_RESUME_S = 30
_SAVE_EVERY_MS = 10_000


@dataclass(slots=True)
class _Entry:
    """A verdict as it was when the most probes showed it. `seen_s` is on its chain's time line."""

    row: str
    verdict: Verdict
    seen_s: float
    saved: Verdict | None = None


class Logbook:
    """Takes every judgement, in order."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._entries: dict[str, _Entry] = {}

    def note(self, judgement: Judgement, boots: Mapping[str, str | None] | None = None) -> Judgement:
        """Return the judgement with each verdict's true beginning. `boots` are the runs of a chain that reads files."""
        if not judgement.verdicts:
            return judgement
        verdicts = {key: self._follow(key, verdict, boots) for key, verdict in judgement.verdicts.items()}
        return judgement._replace(verdicts=verdicts)

    def save(self, now_ms: int, standing: set[str]) -> None:
        """Save what has changed. While a verdict is `standing`, its end is saved only now and then."""
        for key, entry in list(self._entries.items()):
            saved, verdict = entry.saved, entry.verdict
            if saved is verdict:
                if key not in standing and now_ms - verdict.until_ms > 1000 * _RESUME_S:
                    del self._entries[key]
            elif not (saved and key in standing and saved.text == verdict.text) or (
                now_ms - saved.until_ms >= _SAVE_EVERY_MS
            ):
                self._store.save_verdict(entry.row, verdict)
                entry.saved = verdict

    def _follow(self, key: str, verdict: Verdict, boots: Mapping[str, str | None] | None) -> Verdict:
        entry = self._entries.get(key)
        at_s = verdict.until_ms / 1000 if verdict.video_time_s is None else verdict.video_time_s
        if entry and entry.verdict.last_good == verdict.last_good and 0 < at_s - entry.seen_s <= _RESUME_S:
            logged = entry.verdict
            verdict = replace(verdict, since_ms=logged.since_ms, video_time_s=logged.video_time_s)
            widest = verdict if verdict.affected > logged.affected else replace(logged, until_ms=verdict.until_ms)
            entry.verdict, entry.seen_s = widest, at_s
            return verdict
        if entry:
            self._store.save_verdict(entry.row, entry.verdict)
        # A file that is judged again, with one more probe in its chain, gets the same row.
        self._entries[key] = _Entry(f"{key} {boots[verdict.first_bad[0]] if boots else ''} {at_s}", verdict, at_s)
        return verdict
