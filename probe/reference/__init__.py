"""The reduced-resolution BT.1907 pass against an original: a file, a second input or a pack."""
