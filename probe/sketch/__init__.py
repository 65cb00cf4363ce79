"""BT.1907 without the original: a thin stream of measurements of the source, and what a receiver makes of it."""
