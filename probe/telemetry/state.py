"""What the link says about itself. It stands apart so that the console needs nothing of paho."""

from dataclasses import dataclass

# Between attempts to connect.
LONGEST_DELAY_S = 30.0


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkState:
    """`problem` and `spool_problem` are in plain words; `denied` holds the subscriptions that the broker refused."""

    connected: bool
    problem: str | None
    denied: tuple[str, ...]
    delivered: int
    spool_depth: int
    reports_dropped: int
    spool_problem: str | None
