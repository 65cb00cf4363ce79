"""Compressed video and DeckLink cards, through an FFmpeg or GStreamer process."""
