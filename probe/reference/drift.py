"""Tells a real shift from the drift that follows a concealed loss.

On a pan, a decoder that has lost some motion shows a picture that fits best a few pixels off. Undoing a real shift
makes the picture fit about as well as those around it, while a drifted picture stays damaged.
"""

# Pictures of one coding differ by up to this factor in what they leave unexplained.
CODING_SPREAD = 5.0
# A shift that leaves only this share is believed in any case, as at a cut to a scene that is coded worse.
DECISIVE_SHARE = 0.25


def is_real_shift(before: float, after: float, best_nearby: float) -> bool:
    """Each is a `Likeness.unexplained` at R3: as the picture lay, with the shift undone, and of the best one nearby."""
    return after <= CODING_SPREAD * best_nearby or after < DECISIVE_SHARE * before
