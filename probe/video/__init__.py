"""The frame type and its sources."""
