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
# Levels. Block means that fit no curve better than this are of damage. A starved encoder leaves half as much.
MOST_TONE_NOISE = 3.0
# Share of the earlier scenes' weight that is left after each look.
TONE_MEMORY = 0.8

# Scaling

# Factors of the model's two terms. Sharp pictures lose 0.0015 and 0.017 to a good scaler, and 0.0035 and 0.025 to a
# bilinear one.
SCALER_LOSS = (0.0016, 0.022)
# Levels of the difference term that a scaler's loss alone is brought down to. The model minds it from about 3.5 on.
HARMLESS_DIFFERENCE = 2.5
# Multiple of the expected loss that no scaler exceeds, so that the rest is damage.
MOST_LOSS = 1.4
# The loss grows with the square of a reduction, down to this one. Beyond it, as in SD, the picture is truly softer.
LEAST_STEP = 0.55
# The loss of half the lines, as a multiple of that of interpolation.
FIELD_LOSS = 5.0
# Factors by which the two terms of one field exceed those of its frame, in which R2 averages twice the lines of noise.
FIELD_NOISE = (1.14, 1.24)
# Levels of RMS second difference from which a block counts as very sharp in part, and wholly. Lettering has over 100.
SHARP_CURVATURES = (30.0, 80.0)

# Overlays

# Levels of a projection's error. Coding seldom leaves so much, and lettering does two times in three.
GROSS_ERROR = 16.0
# Ratio to the median error of the block means. Normal errors never reach it.
GROSS_MEAN_RATIO = 8.0
# Seconds from one picture that is kept whole to the next.
SCREEN_EVERY_S = 0.4
# Levels. Lettering has steps of at least this mean size in both directions, and spans at least the second number.
INK_STROKES, INK_SPREAD = 4.0, 50.0
# Levels that white lettering spans, and damage seldom.
BOLD_SPREAD = 160.0
# Rows of blocks that two lines of lettering may touch, and those at the top and bottom where it usually lies.
LETTERING_ROWS, OUTER_ROWS = 4, 5
# Share of the projections in lettering that have a gross error. It is about 0.55 in an overlay, and 0.15 in damage.
GROSS_SHARE = 0.35
# Share of the gross errors that add lettering. It is about 0.85 in an overlay, and 0.55 in damage.
ADDED_SHARE = 0.7
# Share of its strokes by which lettering that stands may change from screen to screen, as the picture moves behind it.
STANDING_SHARE = 0.5
# Share of the projections with half a gross error, under which blocks are free of damage.
CLEAN_SHARE = 0.02
# Share of a panel's plain samples that are of its one colour. It is near 1 in a panel, and under 0.3 in damage.
PAINTED_SHARE = 0.5
# Share of the picture that may show through a panel.
MOST_SHOWN_THROUGH = 0.72
# Share of the projections in a panel's edges and letters that miss the original. It is about 0.9, and 0.4 in damage.
FOREIGN_SHARE = 0.6
# Share of a lettered panel that is plain ground, and that its errors span, at least.
PLAIN_SHARE = 0.4
# Seconds that a block stays masked with no gross error near it. The leanest sketch samples each block in this time.
OVERLAY_HOLD_S = 1.5
# Share of the picture that makes an overlay a menu.
MENU_SHARE = 0.5
