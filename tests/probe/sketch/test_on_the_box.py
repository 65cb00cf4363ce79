"""One short run through every stage, light enough for the emulated ARM builds."""

import numpy as np
import pytest

from tests.support.pictures import noisy, programme
from tests.support.sketches import messages_of, posted, psnr_db, watch


def test_a_live_sketch_with_a_shift_a_lost_message_a_drop_and_a_freeze():
    sent = programme(80)
    numbers = [*range(30), *range(32, 60), *[59] * 17]
    seen = {number: noisy(sent[number], 2, number) for number in set(numbers)}
    posts = posted(messages_of(sent), -4)
    del posts[3]
    first, second, third = watch([np.roll(seen[number], 2, axis=1) for number in numbers], posts)
    assert (first.sketch_lock, first.shift_x, first.shift_y) == (True, 2, 0)
    assert second.psnr_db == pytest.approx(psnr_db(sent[:1], [seen[0]]), abs=1.0)
    assert 0.5 < second.sketch_coverage < 0.8
    assert third.mos < second.mos - 0.5
