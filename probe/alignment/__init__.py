"""Finds each picture in its original, in time, place and level: the one engine of the sketch, reference and host."""
