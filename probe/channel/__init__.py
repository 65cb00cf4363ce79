"""Follows the viewer from channel to channel: by a file that the box writes, or by the picture itself."""
