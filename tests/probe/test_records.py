import dataclasses

import pytest

from probe.measurement import Measurement
from probe.records import replace


def test_a_copy_equals_that_of_the_standard_library():
    first = Measurement(video_time_s=1.0, duration_s=1.0, frames=25, frames_skipped=0, no_signal_s=0.0, blur=0.5)
    assert replace(first, mos=4.0, blur=None) == dataclasses.replace(first, mos=4.0, blur=None)
    assert (first.mos, first.blur) == (None, 0.5)
    with pytest.raises(KeyError):
        replace(first, moss=4.0)
