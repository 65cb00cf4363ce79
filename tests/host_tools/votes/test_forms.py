"""Tables as survey forms save them give the result of the clean table, or say what is in doubt."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tools.tables import format_csv
from host_tools.votes.grades import BUILT_IN
from host_tools.votes.ratings import read_ratings
from host_tools.votes.sheet import read_sheet
from probe.errors import InputError
from tests.support.commands import vqhost

VOTES = np.array([[5, 4, 2, 1], [4, 4, 3, 1], [5, 3, 2, 2], [5, 4, 1, 1], [4, 3, 2, 1]])
PEOPLE = ("Ana", "Bo", "Cy", "Di", "Ed")
CLIPS = ("lake", "street", "night", "snow")
FILES = tuple(f"{clip}.mp4" for clip in CLIPS)
NUMBERED = ("Q1", "Q2", "Q3", "Q4")
ROW_NUMBERS = tuple(f"row {row}" for row in range(2, 7))
IDS = ("1", "2", "3", "4", "5")
AGES = (23, 41, 35, 29, 52)
ENGLISH = ("Bad", "Poor", "Fair", "Good", "Excellent")


def times(pattern="2026/12/01 10:0{}:00"):
    return [pattern.format(minute) for minute in range(5)]


def form(before, clips=CLIPS, words=(1, 2, 3, 4, 5), after=None):
    """A row for each viewer, with the columns `before` and `after` the votes."""
    columns = {clip: [words[vote - 1] for vote in votes] for clip, votes in zip(clips, VOTES.T, strict=True)}
    columns = before | columns | (after or {})
    return format_csv(list(columns), zip(*columns.values(), strict=True))


def check(ratings, clips=CLIPS, viewers=PEOPLE):
    assert (tuple(stimulus.clip for stimulus in ratings.stimuli), ratings.viewers) == (clips, viewers)
    np.testing.assert_array_equal(ratings.votes, VOTES.T)


@pytest.mark.parametrize(
    ("before", "clips", "viewers"),
    [
        ({"Timestamp": times(), "Name": PEOPLE}, CLIPS, PEOPLE),
        ({"Time": times("10:0{}:15"), "Name": PEOPLE, "Age": AGES}, CLIPS, PEOPLE),
        ({"Marca temporal": times("1/12/2026 10:0{}"), "Edad": AGES, "Nombre": PEOPLE}, CLIPS, PEOPLE),
        ({"Zeitstempel": times("01.12.26 10:0{}"), "Wie heißt du?": PEOPLE}, CLIPS, PEOPLE),
        ({"Aikaleima": times("1.12.2026 klo 10.0{}.00"), "Kuka": PEOPLE}, CLIPS, PEOPLE),
        ({"タイムスタンプ": times("2026年12月1日 10:0{}"), "氏名": PEOPLE, "年齢": AGES}, CLIPS, PEOPLE),
        ({"Submitted": times("Dec 1, 2026 10:0{} AM")}, CLIPS, ROW_NUMBERS),
        ({"ID": IDS, "Start time": times(), "Email": ["anonymous"] * 5, "Name": [""] * 5}, CLIPS, IDS),
        ({"viewer": PEOPLE, "Name": PEOPLE, "age": AGES, "gender": (1, 2, 2, 1, 1)}, CLIPS, PEOPLE),
        ({"Timestamp": times(), "Age": AGES}, CLIPS, ROW_NUMBERS),
        ({"Teilnehmer": PEOPLE}, CLIPS, PEOPLE),
        ({"Nom": PEOPLE, "Âge": AGES}, CLIPS, PEOPLE),
        ({"Kód": ("P1", "P2", "P3", "P4", "P5")}, CLIPS, ("P1", "P2", "P3", "P4", "P5")),
        ({"ID": IDS}, FILES, IDS),
        ({"Sorszám": IDS}, FILES, IDS),
        ({"Name": PEOPLE}, ("Vidéo 1", "Vidéo 2", "Vidéo 3", "Vidéo 4"), PEOPLE),
        ({}, FILES, ROW_NUMBERS),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_a_row_for_each_viewer_is_seen_in_any_language(sheet, before, clips, viewers):
    ratings = read_ratings(sheet(form(before, clips, after={"Remarks": ("", "no", "too dark", "", "")})))
    check(ratings, clips, viewers)
    assert (ratings.method.name, ratings.notes) == ("acr", ())


@pytest.mark.parametrize(
    ("clips", "words", "extra", "note"),
    [
        (CLIPS, IDS, {"Ikä": AGES}, "column 6 (Ikä) is mostly outside the scale of 1 to 5"),
        (FILES, IDS, {"Tired?": (1, 2, 1, 3, 1)}, "column 6 (Tired?) is not named like the others"),
        (CLIPS, ENGLISH, {"Tired?": (1, 2, 1, 3, 1)}, "column 6 (Tired?) has numbers among votes in words"),
        (CLIPS, IDS, {"Eyesight": ["Good"] * 5}, "column 6 (Eyesight) has words among votes in numbers"),
        (CLIPS, ENGLISH, {"rain": ("Okay", "Okay", "Good", "Meh", "Okay")}, "column 6 (rain) has mostly words that"),
        (NUMBERED, IDS, {"Q5": ["it was long"] * 5}, "column 6 (Q5) holds no vote"),
    ],
)
def test_another_question_is_left_out_with_a_note(sheet, clips, words, extra, note):
    ratings = read_ratings(sheet(form({"viewer": PEOPLE}, clips, words, extra)))
    check(ratings, clips)
    assert [note in text for text in ratings.notes] == [True]


def test_a_column_that_may_be_a_clip_is_kept_with_a_note_and_can_be_ignored(tmp_path):
    path = tmp_path / "votes.csv"
    path.write_text(form({"viewer": PEOPLE, "Tired": (1, 2, 1, 3, 1)}, NUMBERED))
    assert "(Tired) is taken as a clip" in read_ratings(read_sheet(path)).notes[0]
    check(read_ratings(read_sheet(path, ignore=["tired"])), NUMBERED)
    with pytest.raises(InputError, match="no column named 'sleepy'"):
        read_sheet(path, ignore=["sleepy"])


def test_a_slip_in_a_numbered_column_is_still_an_error(sheet):
    with pytest.raises(InputError, match=r"row 2, column 4 \(v3\): '44' is outside"):
        read_ratings(sheet("clip,v1,v2,v3\na,5,4,44\n" + "".join(f"{clip},3,2,3\n" for clip in CLIPS)))


def test_the_question_of_a_grid_is_not_part_of_the_clips_name(sheet):
    check(read_ratings(sheet(form({"T": times(), "Name": PEOPLE}, [f"How good was it? [{clip}]" for clip in CLIPS]))))


def test_rows_with_the_questions_below_the_header_are_skipped(sheet):
    header, *rows = form({"StartDate": times(), "Finished": [1] * 5, "Name": PEOPLE}, NUMBERED).splitlines()
    questions = ["Start,Done,Who,Rate lake,Rate street,Rate night,Rate snow", ",".join(f"id {c}" for c in "abcdefg")]
    check(read_ratings(sheet("\n".join([header, *questions, *rows]))), NUMBERED)


def test_two_viewers_of_one_name_stay_two(sheet):
    ratings = read_ratings(sheet(form({"Timestamp": times(), "Name": ("Ana", "Bo", "ana", "Di", "Ed")})))
    check(ratings, viewers=ROW_NUMBERS)
    assert "stands twice" in ratings.notes[0]


@pytest.mark.parametrize("header", ["Observador,Vídeo,Nota", "Name,clip,Bewertung", "viewer,name,vote"])
def test_one_vote_a_row_in_another_language(sheet, header):
    rows = [(PEOPLE[row], CLIPS[column], ENGLISH[vote - 1]) for (row, column), vote in np.ndenumerate(VOTES)]
    check(read_ratings(sheet(format_csv(header.split(","), rows))))
    with pytest.raises(InputError, match="one vote a row; name its columns viewer, clip and vote"):
        read_ratings(sheet(format_csv(["Kuka", "Leike", "Arvosana"], rows)))


def by_clip(corner, clips=CLIPS, viewers=PEOPLE):
    return format_csv([corner, *viewers], ([clip, *votes] for clip, votes in zip(clips, VOTES.T.tolist(), strict=True)))


@pytest.mark.parametrize(
    ("corner", "clips", "viewers"),
    [("Name", FILES, PEOPLE), ("Secuencia", CLIPS, PEOPLE), ("Nr", IDS[:4], tuple(f"Subject {n}" for n in IDS))],
)
def test_a_row_for_each_clip_is_seen_too(sheet, corner, clips, viewers):
    ratings = read_ratings(sheet(by_clip(corner, clips, viewers)))
    check(ratings, clips, viewers)
    assert ratings.notes == ()


def test_a_doubtful_orientation_is_never_taken_silently(sheet):
    ratings = read_ratings(sheet(by_clip("Name")))
    check(ratings)
    assert "give --rows viewers if that is wrong" in ratings.notes[0]
    assert read_ratings(sheet(by_clip("Name")), rows="clips").notes == ()
    for text, cause in (
        (form({"Name": PEOPLE}), "differ as clips do"),
        (by_clip("", FILES, IDS[:1] + NUMBERED), "but"),
    ):
        with pytest.raises(InputError, match=f"not clear.*{cause}.*--rows viewers"):
            read_ratings(sheet(text))
    check(read_ratings(sheet(form({"Name": PEOPLE})), rows="viewers"))


def test_the_option_overrules_the_names(sheet):
    check(read_ratings(sheet(by_clip("subject")), rows="clips"))
    check(read_ratings(sheet(form({"source": PEOPLE})), rows="viewers"))


@pytest.mark.parametrize("scale", BUILT_IN, ids=lambda scale: scale.words[-1])
def test_votes_in_words(sheet, scale):
    words = [word.upper() for word in reversed(scale.words)]
    ratings = read_ratings(sheet(form({"viewer": PEOPLE, "age": AGES}, words=words)))
    check(ratings)
    assert ratings.method.name == ("dsis" if scale.impairment else "acr")


def test_no_word_has_two_values():
    ranks = {}
    for scale in BUILT_IN:
        assert len(scale.words) == 5
        for word, rank in scale.ranks.items():
            assert ranks.setdefault(word, rank) == rank, word


@pytest.mark.parametrize("pattern", ["{n} - {word}", "{n} ({word})", "{word} ({n})", "{n}: {word}", "{n}. {word}"])
def test_a_word_with_its_number_is_read_in_any_language(sheet, pattern):
    finnish = ("Huono", "Välttävä", "Tyydyttävä", "Hyvä", "Erinomainen")
    words = [pattern.format(n=n, word=word) for n, word in enumerate(finnish, start=1)]
    check(read_ratings(sheet(form({"viewer": PEOPLE, "Seat": ["2 metres"] * 5}, words=words))))


@pytest.mark.parametrize(
    ("words", "options", "cause"),
    [
        (("Poor", "Fair", "Good", "Very good", "Excellent"), {}, r"row 3, column 2 \(lake\): 'Very good'.*--grades"),
        (("Aargh", "Meh", "Okay", "Nice", "Wow"), {}, "no column of votes.*--grades"),
        ([f"{5 - n} - {word}" for n, word in enumerate(ENGLISH)], {}, "'1 - Excellent'.*--best and --worst"),
        (ENGLISH, {"grades": "Good,good"}, "two or more different words"),
    ],
)
def test_words_of_another_scale_are_not_guessed(sheet, words, options, cause):
    with pytest.raises(InputError, match=cause):
        read_ratings(sheet(form({"viewer": PEOPLE}, words=words)), **options)


def test_own_grades_are_spread_over_the_scale(sheet):
    table = sheet(form({"viewer": PEOPLE}, words=("Poor", "Fair", "Good", "Very good", "Excellent")))
    check(read_ratings(table, grades="Excellent, Very good, Good, Fair, Poor"))
    ratings = read_ratings(table, grades="Excellent,Very good,Good,Fair,Poor", ends=(100, 0))
    np.testing.assert_array_equal(ratings.votes, 25 * (VOTES.T - 1))
    ratings = read_ratings(sheet("clip,v1,v2\na,yes,no\n"), grades="yes,maybe,no")
    assert (ratings.method.best, ratings.votes.tolist()) == (3, [[3, 1]])


CELLS = st.sampled_from(["", "1", "2", "3", "44", "Good", "4 - Good", "x", "a.mp4", "P1", "2026-12-01 10:00:00"])
HEADS = st.sampled_from(["", "viewer", "Name", "clip", "vote", "time", "age", "Nota", "Q1", "v2", "a.mp4", "x", "ID"])


@given(st.lists(HEADS, min_size=1, max_size=5), st.data(), st.sampled_from([None, "viewers", "clips"]))
def test_any_table_gives_ratings_or_a_message(tmp_path_factory, header, data, rows):
    cells = data.draw(st.lists(st.lists(CELLS, min_size=len(header), max_size=len(header)), min_size=1, max_size=5))
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(format_csv(header, cells))
    try:
        ratings = read_ratings(read_sheet(path), rows=rows)
    except InputError as error:
        assert "any.csv" in str(error)
    else:
        assert ratings.votes.shape == (len(ratings.stimuli), len(ratings.viewers))


@pytest.mark.parametrize(("name", "viewers"), [("form-export", 16), ("id-column", 16), ("age-column", 8)])
def test_the_corpus_exports_give_the_clean_votes(corpus, name, viewers):
    clean, export = (read_ratings(read_sheet(corpus / "tables" / f"votes-{n}.csv")) for n in ("clean", name))
    clips = len(export.stimuli)
    assert clips >= 5
    assert export.stimuli == clean.stimuli[:clips]
    np.testing.assert_array_equal(export.votes, clean.votes[:clips, :viewers])


def test_the_commands_options():
    text = form({"Name": PEOPLE, "Tired": ["meh"] * 5}, words=("--", "meh", "so-so", "+", "++")).encode()
    options = ("--grades", "++,+,so-so,meh,--", "--ignore", "Tired", "--json")
    assert b"--rows viewers" in vqhost("votes", "-", *options, stdin=text, status=2).stderr
    record = json.loads(vqhost("votes", "-", *options, "--rows", "viewers", stdin=text).stdout)
    assert [(clip["clip"], clip["mos"]) for clip in record["clips"]] == list(zip(CLIPS, VOTES.mean(0), strict=True))
