"""Why a MOS is low."""

from typing import NamedTuple

from probe.alignment.damage import Damage
from probe.measurement import Cause

# A burst also lowers the steady quality of its own pictures, by about this share of its loss as a transient.
BURST_STEADY_SHARE = 0.6
# Losses that hurt this often look like steady damage.
STEADY_LOSSES = 3
# Where nothing is known of the original, freezes are to blame if they fill this share of the window.
FROZEN_SHARE = 0.05
_LEAST_BLACK_S = 0.1


class Signs(NamedTuple):
    """What the reports of a window show. The losses are None where no packets are counted.

    `black_s` leaves out the programme's own black, where that is known.
    """

    frozen_share: float
    black_s: float
    losses: int | None
    visible_losses: int | None


def find_cause(damage: Damage | None, signs: Signs) -> Cause:
    """The cause of most of the loss. Markers give no `damage`."""
    if damage is None:
        return "packet_loss" if signs.losses else "freeze" if signs.frozen_share >= FROZEN_SHARE else "coding"
    cause = _from_model(damage, signs.black_s)
    if signs.losses is None:
        return cause
    if cause == "packet_loss":
        # With clean counts the damage was done before this link, and may be of any kind.
        return cause if signs.losses else "unknown"
    # A decoder that lacks packets may hold its picture, or show none.
    needed = STEADY_LOSSES if cause == "coding" else 1
    return "packet_loss" if (signs.visible_losses or 0) >= needed else cause


def _from_model(damage: Damage, black_s: float) -> Cause:
    spilled = min(BURST_STEADY_SHARE * damage.burst_loss, damage.steady_loss)
    bursts = damage.burst_loss + spilled
    if damage.steady_loss - spilled >= bursts + damage.freeze_loss:
        return "coding"
    if damage.freeze_loss >= bursts:
        return "freeze"
    # A burst that stands still is no decoding error: it is a picture that was held, or none at all.
    if 2 * damage.bursts[damage.missed_motion > 0].sum() > damage.bursts.sum():
        return "unknown" if black_s >= _LEAST_BLACK_S else "freeze"
    return "packet_loss"
