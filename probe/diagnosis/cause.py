"""Why a MOS is low."""

from collections.abc import Sequence

import numpy as np

from probe.alignment.damage import Damage
from probe.alignment.projections import Flags
from probe.bt1907.pooling import BEST_MOS, WORST_MOS, fidelity
from probe.diagnosis.visible_losses import EARLY_S, LATE_S, video_losses
from probe.measurement import Cause, Measurement

# A burst also lowers the steady quality of its own pictures, by about this share of its loss as a transient.
BURST_STEADY_SHARE = 0.6
# A picture that changes by less than this many levels has not moved.
STILL_MOTION = 1.0
# A held picture with this dissimilarity is not the programme's, and is to blame if it fills this share of the window.
FOREIGN_DISSIMILARITY = 0.7
FOREIGN_SHARE = 0.1
# What the coding costs is told from the pictures that no loss can have reached, if there are this many.
MIN_SPARED_PICTURES = 12
# Otherwise this share of the best pictures stands in, unless most have a difference that coding seldom leaves.
BEST_SHARE = 0.25
WRECKED_DIFFERENCE = 14.0
# Where nothing is known of the original, freezes are to blame if they fill this share of the window.
FROZEN_SHARE = 0.05


def find_cause(damage: Damage | None, recent: Sequence[Measurement]) -> Cause:
    """The cause of most of the loss, given the `recent` intervals that reach into the window.

    Markers give no `damage`.
    """
    lossy = [seen for seen in recent if video_losses(seen)]
    if damage is None:
        frozen = sum(seen.frozen_s or 0.0 for seen in recent) >= FROZEN_SHARE * sum(seen.duration_s for seen in recent)
        return "packet_loss" if lossy else "freeze" if frozen else "coding"
    cause = _from_model(damage)
    if recent[-1].ts_packets is None:
        return cause
    if lossy and _losses_cost_most(damage, lossy):
        return "packet_loss"
    # With clean counts, bursts were made before this link, and may be of any kind.
    return "unknown" if cause == "packet_loss" and not lossy else cause


def _losses_cost_most(damage: Damage, lossy: Sequence[Measurement]) -> bool:
    """Whether the window has lost twice what it would have, had all been like the pictures that were spared."""
    spared = np.ones(len(damage.ends_s), bool)
    for seen in lossy:
        start_s, end_s = seen.video_time_s - seen.duration_s - EARLY_S, seen.video_time_s + LATE_S
        spared[slice(*damage.ends_s.searchsorted((start_s, end_s)))] = False
    kept = fidelity(*damage.terms.T)
    if spared.sum() < MIN_SPARED_PICTURES:
        if np.median(damage.terms[:, 1]) > WRECKED_DIFFERENCE:
            return True
        spared = kept >= np.quantile(kept, 1 - BEST_SHARE)
    held = damage.missed_motion >= STILL_MOTION
    coding_loss = (BEST_MOS - WORST_MOS) * (1 - kept[spared].mean())
    # A decoder that lacks packets may hold its picture, but a hold at another time is not their doing.
    other_loss = coding_loss + damage.freeze_loss * (held[spared].sum() / held.sum() if held.any() else 1.0)
    return bool(damage.steady_loss + damage.burst_loss + damage.freeze_loss > 2 * other_loss)


def _from_model(damage: Damage) -> Cause:
    if _holds_another_picture(damage):
        return "unknown"
    spilled = min(BURST_STEADY_SHARE * damage.burst_loss, damage.steady_loss)
    bursts = damage.burst_loss + spilled
    if damage.steady_loss - spilled >= bursts + damage.freeze_loss:
        return "coding"
    if damage.freeze_loss >= bursts:
        return "freeze"
    burst = _longest_run(damage.bursts >= damage.bursts.max() / 2)
    if damage.motion[burst.start] < STILL_MOTION:
        # The picture did not change: it was the original that went on.
        return "freeze"
    # Decoding errors move with the picture. What comes suddenly and then stands, such as black, is something else.
    return "unknown" if np.mean(damage.missed_motion[burst] > 0) > 0.5 else "packet_loss"


def _holds_another_picture(damage: Damage) -> bool:
    """Whether a picture unlike the original came suddenly and stayed. Once it is the usual one, it is no burst."""
    foreign = (damage.missed_motion > 0) & (damage.terms[:, 0] > FOREIGN_DISSIMILARITY)
    if foreign.mean() < FOREIGN_SHARE:
        return False
    # It is held from its second showing on. If it came before the window, how it came is not known.
    start = _longest_run(foreign).start
    return bool(start == 0 or damage.motion[start - 1] >= STILL_MOTION)


def _longest_run(flags: Flags) -> slice:
    starts, ends = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).T
    longest = (ends - starts).argmax()
    return slice(starts[longest], ends[longest])
