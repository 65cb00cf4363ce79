"""Whether pictures are of the programme that they were paired with, going by their block means."""

import numpy as np

from probe.sketch.residuals import Pairs, Values

# They are if the error, with each capped, is this small, or this share of what chance would give.
ERROR_CAP = 12.0
SMALL_ERROR = 1.0
CHANCE_SHARE = 0.65
# Or if this share of the blocks is intact, and twice what chance gives besides. Flat blocks do not count: any two
# films share their black bars.
INTACT_SHARE = 0.1
INTACT_ERROR = 1.5
MIN_TEXTURE = 4.0


def same_programme(pairs: Pairs) -> bool:
    seen, sent = pairs.means.ravel(), pairs.sent("means").ravel()
    error = np.minimum(np.abs(seen - sent), ERROR_CAP).mean()
    if error <= SMALL_ERROR:
        return True
    chance = np.minimum(np.abs(seen - _shuffled(sent)), ERROR_CAP).mean()
    return bool(error <= CHANCE_SHARE * chance) or partly_intact(pairs)


def partly_intact(pairs: Pairs) -> bool:
    """Whether a part of the pictures is as it was sent, however wrecked the rest."""
    seen, sent, textured = pairs.means.ravel(), pairs.sent("means").ravel(), pairs.textures().ravel() >= MIN_TEXTURE
    intact, chance = (((np.abs(seen - means) <= INTACT_ERROR) & textured).mean() for means in (sent, _shuffled(sent)))
    return bool(intact >= INTACT_SHARE + 2 * chance)


def _shuffled(means: Values) -> Values:
    return np.roll(means, len(means) // 3 + 1)
