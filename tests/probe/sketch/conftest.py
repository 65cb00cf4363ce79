"""Real footage through a real encoder, as luma planes. Tests that use it need the `host` mark."""

from functools import cache

import pytest

from tests.support.sketches import messages_of


class Footage:
    """A clip as `sent`, and as `seen` after H.264."""

    def __init__(self, name, folder):
        from tests.support.videos import footage

        self._folder = folder
        self.path = self.impaired(footage(name), "scale:640x360", "sent.y4m")
        self.sent = self.read(self.path)
        self.seen_path = self.impaired(self.path, "h264:crf=22", "seen.y4m")
        self.seen = self.read(self.seen_path)
        self.messages = cache(lambda kbps=56: messages_of(self.sent, kbps))

    def impaired(self, source, chain, name="impaired.y4m"):
        from host_tools.impair import impair

        impair(source, self._folder / name, chain)
        return self._folder / name

    @staticmethod
    def read(path):
        from host_tools.media.reader import open_video

        with open_video(path) as clip:
            return [picture.luma8.copy() for picture in clip.pictures(chroma=False)]


@pytest.fixture(scope="session")
def bikes(tmp_path_factory):
    """10 s of street scenes, with five cuts."""
    return Footage("bikes.mp4", tmp_path_factory.mktemp("bikes"))


@pytest.fixture(scope="session")
def bunny(tmp_path_factory):
    """5 s of animation, which moves little."""
    return Footage("bigbuckbunny.mp4", tmp_path_factory.mktemp("bunny"))
