import pytest
from hypothesis import given
from hypothesis import strategies as st

from probe.errors import InputError
from probe.video.sources import open_source, source_kind
from probe.video.spec import parse_spec, redact


@pytest.mark.parametrize(
    ("spec", "kind"),
    [
        ("-", "pipe"),
        ("clip.y4m", "file"),
        ("-i.ts", "file"),
        ("concat:a.ts|b.ts", "file"),
        ("/dev/video2", "v4l2"),
        ("/dev/v4l/by-path/platform-hdmi-video-index0", "v4l2"),
        ("v4l2:/dev/hdmi-in", "v4l2"),
        ("udp://@239.1.1.1:5000", "udp"),
        ("RTP://[::1]:5004#programme=3", "rtp"),
        ("srt://127.0.0.1:9000?streamid=#!::r=news&passphrase=0123456789", "srt"),
        ("rtsp://me:secret@127.0.0.1/camera", "rtsp"),
        ("https://127.0.0.1/news/index.m3u8?token=1", "hls"),
        ("http://127.0.0.1:8080/news.MPD", "dash"),
        ("mux.ts#programme=3402", "file"),
        ("decklink:0", "decklink"),
        ("decklink:DeckLink Duo (2)", "decklink"),
    ],
)
def test_kinds(spec, kind):
    assert source_kind(spec) == kind


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("", "no usable name"),
        ("ftp://127.0.0.1:1/hunter2", "must be udp://, rtp://, srt://, rtsp://, http:// or https://"),
        ("http://127.0.0.1:1/hunter2", "must name an HLS playlist"),
        ("https:///hunter2.m3u8", "needs a host"),
        ("rtsp://127.0.0.1/hunter2#programme=2", "is for udp://"),
        ("mux.ts#programme=news", "takes a number"),
        ("udp://127.0.0.1", "needs a port"),
        ("srt://127.0.0.1:99999?passphrase=hunter2", "needs a port"),
        ("srt://user:hunter2/x@127.0.0.1:1", "needs a port"),
        ("srt://127.0.0.1:1?passphrase=hunter2 ! fakesink", "space"),
        ("udp://127.0.0.1:1#programme=news", "takes a number"),
        ("udp://127.0.0.1:1#program=3", "only #programme="),
        ("decklink:-list_devices", "names no card"),
        ("v4l2:", "names no capture device"),
    ],
)
def test_bad_specs_name_the_cause_and_no_secret(spec, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_spec(spec)
    assert "hunter2" not in str(caught.value)


def test_options_are_checked_too():
    with pytest.raises(InputError, match="pixel format"):
        open_source("/dev/video0", pix_fmt="h264")


def test_secrets_are_kept_out_of_labels_and_decoders_messages():
    url = "srt://me:hunter2@127.0.0.1:9000?mode=caller&passphrase=open%2Fsesame"
    spec = parse_spec(url)
    assert spec.label == redact(url) == "srt://127.0.0.1:9000"
    assert "sesame" not in repr(spec)
    assert spec.scrub(f"Connection to {url} failed") == "Connection to srt://127.0.0.1:9000 failed"
    assert spec.scrub("bad key open/sesame or open%2Fsesame") == "bad key ... or ..."


def test_a_web_streams_token_and_password_are_kept_out_too():
    spec = parse_spec("https://me:hunter%32@127.0.0.1/t0ken/index.m3u8?sig=s3cret")
    said = "Opening 'https://127.0.0.1/t0ken/1.ts' failed; GET /t0ken/index.m3u8?sig=s3cret as hunter2"
    assert spec.scrub(said) == "Opening 'https://127.0.0.1 failed; GET /...?... as ..."


@given(st.text("abc019:/@?#&=[] .%", max_size=25))
def test_no_url_shows_its_passphrase(address):
    url = f"srt://{address}?passphrase=hunter2"
    try:
        shown = parse_spec(url).label
    except InputError as error:
        shown = str(error)
    assert "hunter2" not in shown + redact(url)
