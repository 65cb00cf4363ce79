"""MPEG transport streams: receives them by UDP and RTP, reads their tables, and counts their faults."""
