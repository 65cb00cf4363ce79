"""ITU-T J.149: fits a metric to viewers' scores and states how accurate it is."""
