"""Every constant that steers alignment. `make programmes` judges a change to any of them.

A level is one step of 8-bit luma. A distance is the mean absolute difference of block projections, in levels. A cost
is in standard errors of the logarithm of one picture's distance.
"""

# Distances

# Levels. No projection or block mean counts for more, so that local damage or a logo cannot decide.
DISTANCE_CAP = 12.0
# Levels. Rounding R2 leaves about this much, so smaller distances are ties.
DISTANCE_FLOOR = 0.3
# Share of a distance. Coding leaves parts of a picture behind in time, which no number of samples averages out.
CODING_BIAS = 0.05
# Standard errors that a finding needs: about one false one in 700 tries.
SIGNIFICANCE = 3.0
# Shares of what unrelated pictures give. Black bars over 40% of two films bring their means down to about 0.7.
RELATED_PROJECTIONS = 0.8
RELATED_MEANS = 0.65
# Levels. Block means this close are alike, and a picture whose means differ no more among themselves is flat.
ALIKE_MEANS = 1.5

# Tracking

# Costs. A hold is paid for each picture, so it needs steady evidence; a delay or a skip of one frame (a pause) or any
# other jump is paid once.
HOLD_COST = 2.0
PAUSE_COST = 6.0
JUMP_COST = 12.0
# Cost of moving a quarter of a frame against the clock, where two frame rates have no simple ratio.
SLIP_COST = 0.5
# Cost of a picture whose frame is missing: what sampling noise alone makes the right frame cost.
MISSING_COST = 1.0
# Cost for each factor of e between the motion into a picture and that into its frame.
MOTION_COST = 1.5
# Levels. Motion below this is rounding.
MOTION_FLOOR = 0.05
# Levels. An original whose frames all differ by less than this, and no more with time, is a still with noise on it.
NOISE_CAP = 3.0
# Frames to either side of the clock that are always compared.
NEAR_FRAMES = 8
# Ratio. Rates this close are one, as 29.97 and 30 Hz are.
RATE_TOLERANCE = 0.002
# Ratio. A distance that grows this much at once is trouble, and starts a search. Coding alone seldom does that.
SURPRISE = 1.3
# Seconds between searches of the whole original when there is no trouble.
SEARCH_EVERY_S = 5.0
# Seconds of pictures that such a search goes by: the shortest passage that is followed out of order.
SEARCH_RUN_S = 0.3

# Locking

# Projections that a lock goes by, within these seconds. More of the same few pictures add little.
LOCK_SAMPLES = 600
LOCK_RUN_S = (0.4, 1.0)
# Seconds. The right delay must beat the delays from this far to four times as far, on both sides.
CONTRAST_LAG_S = 0.16
# Share of the pictures' own change over that lag by which a wrong delay must at least be worse.
CONTRAST_SHARE = 0.5
# Shares. Pictures that change by less of their distance cannot tell the time, and must then fit this much better than
# unrelated ones.
QUIET_CHANGE = 0.7
QUIET_SHARE = 0.45

# Freezes

# Levels of RMS change at R2. An original that changes less is still, and a hold that misses less is no freeze.
STILL_MOTION = 0.25
# Seconds. A picture that stands for less may be a cadence, such as film in faster video or animation on threes.
CADENCE_S = 0.2
# Levels. An R3 cell averages some 170 pixels of a 1080 picture, so capture noise moves it by no more than this.
NOISE_PEAK = 3
# Ratio and squared levels. A still picture is no further from the first of its run than this from the last one.
DRIFT_FACTOR = 1.5
DRIFT_FLOOR = 0.02
# Levels. Black is this flat, and at most 4 above the black of limited range, where mislabelled video has it too.
BLACK_LEVEL = 20.0
BLACK_SPREAD = 1.0

# Shift

# Pixels. An estimate of this size is worth exact trials. It falls short on fine texture, hence less than a half.
SUSPECT_SHIFT = 0.3
# Share of the distance that a new shift must take away. Smeared coding blocks on a pan take away up to a tenth.
SHIFT_MARGIN = 0.12
# Ratio of squared errors within one coding. A picture that stays worse than this once shifted has drifted after a loss.
CODING_SPREAD = 5.0
# Share of the squared error. A shift that leaves less is believed in any case, as at a cut to a harder scene.
DECISIVE_SHIFT = 0.25
# Seconds that are long enough to hold a key picture, which ends the drift after a loss.
KEY_PICTURE_S = 3.0
# Seconds between looks for a shift. They double from the first to the second while none is found.
LOOK_EVERY_S = (0.25, 32.0)

# Levels

# Share of the gain that coding alone may change: this much, or this part of the misfit.
MIN_GAIN_CHANGE = 0.01
GAIN_CHANGE_PER_MISFIT = 0.5
# Levels by which coding alone may move the mean.
MIN_MEAN_CHANGE = 1.0
# sqrt(1 - r²) of the block means. Pictures that fit worse are damaged, and say nothing about levels.
MAX_MISFIT = 0.3
# Ratio. Beyond it, lost contrast is damage.
MAX_GAIN = 1.6
# Estimates whose median is used, so that two damaged ones in a row change nothing.
LEVEL_SAMPLES = 5

# Following live

# Seconds between batches of work: while locked, while searching, and in the first second after a start or a change.
BATCH_S = (1.05, 0.5, 0.15)
# Seconds that the last of those lasts.
HURRY_S = 1.0
# Seconds of another programme, or with no picture matched, that end a lock. The first is just under two reports.
ASTRAY_S = 1.9
STALE_S = 2.5
