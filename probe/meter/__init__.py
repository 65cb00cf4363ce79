"""Frames in, one measurement an interval out. Nothing here knows of MQTT, serial lines or the wall clock."""
