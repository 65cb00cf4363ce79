"""Every constant that steers the search for a presentation. `make programmes` judges a change to any of them.

A pixel is one of R2, 4 of a 1080-line picture, unless it is called the source's. A misfit is the mean logarithm of
the errors, so a difference of 0.05 is one of about 5%.
"""

# Seconds of pictures that one look goes by, unless that is more pictures than the second number.
RUN_S, RUN_PICTURES = 1.0, 32

# Sizes of the picture on each axis that are tried first: from 0.7 to 1.15, and the 4/3 of a centre cut.
SCALES = (0.72, 0.78, 0.84, 0.9, 0.95, 1.0, 1.06, 1.12, 1.2, 1.33)
SCALE_RANGE = (0.62, 1.55)
# Shares of the picture by which it is tried moved. Fitting reaches 64 pixels of 1080 lines from the outer ones.
OFFSETS = (-0.035, 0.0, 0.035)
# Correlation of block means under which the best of those trials is taken for another programme.
RESEMBLANCE = 0.75
# Seconds to either side of a trial's time at which the geometry is fitted too: on a pan, a delay looks like an offset.
DELAY_REACH_S = 0.4

# Levels. Rounding and light coding leave errors of these sizes, so smaller ones make no difference to a misfit.
MEAN_NOISE, PROJECTION_NOISE = 0.7, 1.5
# Misfit that an offset of a pixel or more costs when trials are compared: most receivers centre the picture.
OFF_CENTRE_COST = 0.04
# Misfit that a presentation must take away. Smeared coding blocks on a pan take away less, unless the encoder starves.
MARGIN = 0.04
# Misfit that it must take away once the picture is known to be in its place, since the drift after a loss moves it too.
DECISIVE_MARGIN = 0.35
# Shares of chance's distance that a presentation may leave at all, and that it leaves after ordinary coding.
CREDIBLE_SHARE, CLOSE_SHARE = 0.7, 0.35
# Source pixels at the picture's edge. A geometry this close to a plainer one is that one, and one this sure is settled.
PRECISION = 0.3
# Pixels. A smaller change of geometry is left to `refined`, which is surer of it.
REFINED_PIXELS = 0.15
# The model's dissimilarity and difference up to which two presentations give the same MOS, to about 0.05.
HARMLESS_TERMS = (0.012, 2.0)

# Deviations expected of a tone curve's terms, as shares of the range: two power laws to their second order, and an S.
TONE_PRIORS = (0.15, 0.015, 0.15, 0.015, 0.005)
# Levels. Two curves are one if they move the block means by less than this, as the rounding of a table does.
TONE_PRECISION = 0.35
# Levels of deviation inside a block at which it tells half as much of a curve as a plain block.
TONE_CONTRAST = 35.0
# Share of the earlier scenes' weight that is left after each look.
TONE_MEMORY = 0.8

# Overlays

# Levels of a projection's error. Coding seldom leaves so much, and lettering does two times in three.
GROSS_ERROR = 16.0
# Ratio to the median error of the block means. Normal errors never reach it.
GROSS_MEAN_RATIO = 8.0
# Shares of an overlay's projections and of its means that have a gross error, at least.
GROSS_SHARES = (0.2, 0.4)
# Levels of deviation inside a block that lettering has, and the rows of blocks that two lines of it may touch.
LETTERING_CONTRAST = 18.0
LETTERING_ROWS = 4
# Shares of the gross errors in lettering that add detail, at least: alone, and amid damage. Damage has about half.
ADDED_SHARES = (0.75, 0.85)
# Share of its error by which a block that stands may change in a few pictures, as the picture shows through it.
STANDING_SHARE = 0.25
# Ratio of a region's change as an overlay comes to its largest in the pictures before. Motion seldom grows so fast.
ONSET_RATIO = 2.7
# Seconds that a block stays masked with no gross error near it. The leanest sketch samples each block in this time.
OVERLAY_HOLD_S = 1.5
# Share of the picture that makes an overlay a menu.
MENU_SHARE = 0.5
