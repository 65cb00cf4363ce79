import re

from tests.support.commands import error_line, vqhost


def test_the_demo_shows_the_fault_and_names_its_link():
    output = vqhost("demo", "--seconds", 14).stdout.decode()
    rows = {int(row[0]): row[1:] for row in re.findall(r"(\d+) s  " + r"(\d\.\d\d) +(?:\S+ dB|-) +\S+ *" * 3, output)}
    assert min(float(mos) for second in range(3, 8) for mos in rows[second]) > 4.0, "a fade and a box are no damage"
    assert not re.search(r"^ +\d+ s .*(black|freeze|_lost)", output, re.MULTILINE)
    head_end, transmitter, receiver = map(float, rows[14])
    assert head_end > transmitter > 4.0 > 3.5 > receiver
    assert '"mos_source":"sketch"' in output
    assert re.search(r'"scan":"deinterlaced","scale_x":1\.0[45].*"masked_share":0\.0', output)
    assert "Verdict: Fault in the link from demo/transmitter to demo/receiver" in output


def test_a_clip_that_is_no_video_is_refused(tmp_path):
    (tmp_path / "notes.mp4").write_text("Dear reader,\n" * 99)
    assert "notes.mp4" in error_line(vqhost("demo", "--clip", tmp_path / "notes.mp4", status=2))
