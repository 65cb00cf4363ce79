"""The names by which columns are recognised, the preferred one first."""

CLIP = ("clip", "pvs", "processed", "file", "filename", "video", "video_name", "stimulus", "name", "pvs_id")
# A name alone may be a clip's or a viewer's.
CLIP_FILE = tuple(name for name in CLIP if name != "name")
CLIP_TRANSLATED = (
    *("vídeo", "vidéo", "secuencia", "séquence", "sequenz", "sequenza", "sequência", "archivo", "fichier", "datei"),
    *("arquivo", "filmato", "wideo", "видео", "ролик", "файл", "映像", "動画", "视频", "영상"),
)
NAME = (
    *("name", "full name", "your name", "nombre", "nom", "nome", "naam", "namn", "navn", "nimi", "imię", "jméno"),
    *("имя", "名前", "氏名", "姓名", "이름"),
)
SOURCE = ("src", "source", "src_id", "source_id", "scene", "content", "content_id", "sequence")
CONDITION = ("hrc", "condition", "hrc_id", "system", "codec")
VIEWER = (
    *("viewer", "subject", "observer", "assessor", "tester", "participant", "user", "rater"),
    *("viewer_id", "subject_id", "observer_id", "tester_id", "participant_id", "user_id", "worker_id"),
    *("respondent", "respondent_id", "observador", "participante", "evaluador", "sujeto", "avaliador", "observateur"),
    *("sujet", "teilnehmer", "proband", "versuchsperson", "osservatore", "partecipante", "soggetto", "deelnemer"),
    *("uczestnik", "участник", "наблюдатель", "被験者", "評価者", "受试者", "参与者", "참가자"),
)
VOTE = ("vote", "score", "rating", "grade", "opinion_score", "difference")
# These count only beside a viewer and a clip, since several also mean a remark.
VOTE_TRANSLATED = (
    *("voto", "nota", "note", "puntuación", "calificación", "bewertung", "urteil", "punteggio", "ocena", "cijfer"),
    *("оценка", "評価", "评分", "점수"),
)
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

# What forms ask about a viewer, or record by themselves.
AGE = ("age", "edad", "âge", "alter", "età", "idade", "leeftijd", "wiek", "возраст", "年齢", "年龄", "나이")
ABOUT_VIEWERS = (
    *("gender", "sex", "viewing distance"),
    *("status", "progress", "finished", "duration", "duration in seconds"),
)

KNOWN = (
    *(*CLIP, *SOURCE, *CONDITION, *VIEWER, *VOTE, *TIME, *TRAINING, *ERROR_RATE, *REFERENCE_VOTE, *TEST_VOTE),
    *(*REFERENCE_PLACE, *FIRST, *SECOND, *CHOICE, *OTHER, *COUNT, *NOT_VIEWERS),
    *(*CLIP_TRANSLATED, *NAME),
)
