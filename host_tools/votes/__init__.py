"""Analyses the votes of a viewer test, as ITU-R BT.500 describes."""
