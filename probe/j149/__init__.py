"""The curves of ITU-T J.149: the one copy, fitted on the host and applied by the probe too."""
