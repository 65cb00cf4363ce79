import shutil

import numpy as np
import pytest

from host_tools.impair import impair
from host_tools.impair.steps import BitErrors, PacketLoss
from host_tools.impair.transport import PACKET_BYTES, Channel, CodedPicture
from probe.api import measure


def carried(fault, count, seed="1", pieces=10):
    """What arrives of `count` packets, each of which starts with its own number."""
    packets = np.zeros((count, PACKET_BYTES), np.uint8)
    packets.view(np.uint32)[:, 0] = np.arange(count)
    channel = Channel(fault, seed)
    pictures = [CodedPicture(number, part) for number, part in enumerate(np.array_split(packets, pieces))]
    return channel, packets, np.concatenate([picture.packets for picture in channel.carry(pictures, range(pieces))])


def lost_numbers(fault, count, **options):
    channel, _, arrived = carried(fault, count, **options)
    lost = np.setdiff1d(np.arange(count), arrived.view(np.uint32)[:, 0])
    assert channel.hits == lost.size
    return lost


@pytest.mark.parametrize("burst", [1, 7])
def test_losses_have_their_share_and_burst_length(burst):
    lost = lost_numbers(PacketLoss(0.05, burst), 200_000)
    assert lost.size / 200_000 == pytest.approx(0.05, rel=0.08)
    # Two runs may touch, as independent losses do.
    assert lost.size / (1 + (np.diff(lost) > 1).sum()) == pytest.approx(burst, rel=0.08)


@pytest.mark.parametrize(("share", "lost"), [(0, 0), (1, 1000)])
def test_the_ends_of_the_scale(share, lost):
    assert lost_numbers(PacketLoss(share, 3), 1000).size == lost


def test_bit_errors_are_a_poisson_process():
    channel, sent, arrived = carried(BitErrors(1e-3), 10_000)
    flips = np.unpackbits(sent ^ arrived, axis=1).sum(axis=1)
    assert flips.sum() == channel.hits
    assert [flips.mean(), flips.var()] == pytest.approx([8 * PACKET_BYTES * 1e-3] * 2, rel=0.05)


def test_a_seed_gives_the_same_losses_in_every_release():
    assert lost_numbers(PacketLoss(0.01), 500).tolist() == lost_numbers(PacketLoss(0.01), 500, pieces=3).tolist()
    assert lost_numbers(PacketLoss(0.01), 500).tolist() == [64, 69, 82, 276, 311, 312, 313, 338]


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
@pytest.mark.parametrize("loss", ["loss:2%", "loss:3%:burst=3"])
def test_the_probe_counts_what_was_dropped_in_the_intervals_where_it_was(clip, tmp_path, loss):
    # A counter shows a loss only between two packets of a PID, so the stream's two ends are spared.
    (link,) = impair(clip, tmp_path / "a.ts", f"h264:crf=8 {loss}:from=0.72:to=1.32").links
    reports = list(measure(tmp_path / "a.ts", interval_s=0.5))
    lost = [report.ts_packets_lost for report in reports]
    assert sum(lost) == link.packets_lost > 0
    assert sum(report.ts_packets for report in reports) == link.packets - link.packets_lost
    assert (lost[0], lost[-1]) == (0, 0)
    bits = sum(report.video_bit_rate * report.duration_s for report in reports)
    assert bits == pytest.approx(8 * link.coded_bytes, rel=0.05)
