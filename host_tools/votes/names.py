"""The names by which columns are recognised, the preferred one first."""

CLIP = ("clip", "pvs", "processed", "file", "filename", "video", "video_name", "stimulus", "name", "pvs_id")
SOURCE = ("src", "source", "src_id", "source_id", "scene", "content", "content_id", "sequence")
CONDITION = ("hrc", "condition", "hrc_id", "system", "codec")
VIEWER = (
    *("viewer", "subject", "observer", "assessor", "tester", "participant", "user", "rater"),
    *("viewer_id", "subject_id", "observer_id", "tester_id", "participant_id", "user_id", "worker_id"),
)
VOTE = ("vote", "score", "rating", "grade", "opinion_score", "difference")
TIME = ("time_s", "time", "seconds", "t")
TRAINING = ("training", "is_training", "dummy")
ERROR_RATE = ("error_rate", "ber")

# DSCQS has two marks a trial: named by role, or by place with a column that tells which place had the reference.
REFERENCE_VOTE = ("reference_vote", "reference_score", "ref_score", "reference", "ref")
TEST_VOTE = ("test_vote", "test_score", "test")
REFERENCE_PLACE = ("reference_is", "reference_position", "reference", "ref")

# Paired comparisons, and the two places of DSCQS.
FIRST = ("a", "first", "left", "vote_a", "score_a")
SECOND = ("b", "second", "right", "vote_b", "score_b")
CHOICE = ("choice", "preferred", "winner", "better")
OTHER = ("other", "loser", "worse")
COUNT = ("count", "wins", "n")

# Columns of numbers that often stand beside the viewers' in a wide table.
NOT_VIEWERS = (
    *("mos", "dmos", "mean", "average", "median", "total", "sum", "std", "sd", "stdev", "variance", "ci", "ci95"),
    *("viewers", "session", "trial", "order", "repetition", "id", "index", "no", "bitrate", "crf", "qp"),
)

KNOWN = (
    *(*CLIP, *SOURCE, *CONDITION, *VIEWER, *VOTE, *TIME, *TRAINING, *ERROR_RATE, *REFERENCE_VOTE, *TEST_VOTE),
    *(*REFERENCE_PLACE, *FIRST, *SECOND, *CHOICE, *OTHER, *COUNT, *NOT_VIEWERS),
)
