"""Scores a clip against its original with ITU-R BT.1907, after aligning the two in time, space and level."""

from host_tools.score.job import score_pair
from host_tools.score.result import Event, PairScore, WindowScore
from host_tools.score.views import Input

__all__ = ["Event", "Input", "PairScore", "WindowScore", "score_pair"]
