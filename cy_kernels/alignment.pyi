import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Numbers = NDArray[np.int64]

TICKS_PER_FRAME: int

def cheapest_path(
    costs: _Floats,
    step_costs: _Floats,
    numbers: _Numbers,
    landing_costs: _Floats,
    steps: _Numbers,
    move_costs: _Floats,
    scores: _Floats,
    clocks: _Numbers,
    path: _Numbers,
) -> None:
    """Fill `path` with each picture's position and the position that is due, at the least cost (the Viterbi algorithm).

    A position is a tick of one of the frames `numbers`, which rise. `costs[p, f]` is paid for showing frame f in
    picture p. `move_costs[p]` holds the five costs named here in capitals, in this order. Into picture p a path may:

    - play on by `steps[p]` ticks, for UNCHANGED within a frame, or `step_costs[p, f]` into the next frame f;
    - HOLD its position, for UNCHANGED too, while its clock runs on;
    - end a hold at the clock for `step_costs` alone, or where it stopped for PAUSE;
    - skip one frame as it plays on, for PAUSE too;
    - JUMP to any position, for `landing_costs[f]` too;
    - SLIP by a tick as it plays on or returns to the clock.

    `scores` has the cost of starting at each position, playing (row 0) and holding (row 1), and `clocks` the position
    that is due for each hold. Both are replaced by those at the end.
    """

def motion_costs(
    seen: NDArray[np.float64],
    sent: NDArray[np.float64],
    floors: _Floats,
    factors: _Floats,
    cost: float,
    most_for_excess: float,
) -> _Floats:
    """For each picture and frame, `cost` times the logarithm of the ratio of their motions, times the picture's factor.

    The picture's floor is added to both. Too much motion costs at most `most_for_excess`, which is not negative, and
    a lack of it that is beyond `cost` counts three times.
    """
