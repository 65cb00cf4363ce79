"""The ITU-R BT.1907 model: the one copy, used by the probe and the host."""
