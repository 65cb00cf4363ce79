"""Calibrates No Parse: counts a recording's losses as the probe does, and fits its true PSNR to them.

The exponent of the loss rate is fitted from 0.25 to 1, where the original method has 1. It takes twelve seconds with
loss, from three clips. `--json` prints the file's numbers, with `schema` and the count of `intervals`.
"""

import os
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from host_tools.calibrate.fitting import MIN_CLIPS, MIN_INTERVALS
from host_tools.calibrate.samples import INTERVAL_S, MAX_PSNR_DB, true_score
from host_tools.calibrate.trials import Command
from host_tools.impair import Chain, impair
from host_tools.impair.job import ends_coded
from probe.diagnosis.no_parse import LossCalibration, LossRate
from probe.errors import InputError
from probe.files import StrPath
from probe.j149.curves import Floats
from probe.transport.file import TransportFile, read_tables

# The error is in proportion to the rate while losses are apart, and grows more slowly once they overlap.
EXPONENTS = (0.25, 1.0)


@dataclass(frozen=True)
class LossSample:
    """One interval of one recording. Samples of one `clip` are left out together."""

    clip: str
    loss_rate: float
    psnr_db: float


def sample_losses(sent: StrPath, received: StrPath) -> list[LossSample]:
    """Compare the clip `sent` with a transport stream of it."""
    if (tables := read_tables(Path(received))) is None:
        raise InputError(f"{received} is not a transport stream, so it has no packets to count")
    score = true_score(sent, received)
    stream, rates, samples = TransportFile(Path(received), score.processed.programme, tables), LossRate(), []
    stream.advance(score.windows[0].start_s)
    stream.take(INTERVAL_S)
    for window in score.windows:
        stream.advance(window.start_s + window.duration_s)
        counts = stream.take(window.duration_s)
        rate = rates.update(window.duration_s, counts.ts_video_packets_lost, counts.video_bit_rate)
        if rate is not None:
            samples.append(LossSample(str(sent), rate, min(window.psnr_db, MAX_PSNR_DB)))
    return samples


def sample_lossy_chains(
    source: StrPath, chains: Iterable[Chain | Command], *, progress: Callable[[], object] = lambda: None
) -> list[LossSample]:
    """Sample the transport stream that leaves each chain, calling `progress` after each."""
    samples = []
    for chain in chains:
        if isinstance(chain, Chain) and not ends_coded(chain):
            raise InputError(
                "to give packets, a chain must end in a codec and its faults, as in: h264:rate=4M loss:0.1%"
            )
        with tempfile.TemporaryDirectory(prefix="vqhost-calibrate-") as folder:
            if isinstance(chain, Command):
                impair(source, sent := Path(folder, "sent.y4m"), "delay:0")
                (output := Path(folder, "output")).mkdir()
                received = chain.run(sent, output)
            else:
                # Were every clip to lose the same packets, the clips left out would flatter the fit.
                seed = chain.seed + zlib.crc32(os.fsencode(Path(source).name))
                impair(source, received := Path(folder, "received.ts"), replace(chain, seed=seed))
            try:
                samples += sample_losses(source, received)
            except InputError as error:
                raise InputError(f"{source}: {str(error).replace(folder + '/', '')}") from None
        progress()
    return samples


def fit_losses(samples: Sequence[LossSample], *, description: str = "") -> LossCalibration:
    """Fit the PSNR to the loss rate, and judge that on each clip left out in turn. Every clip weighs the same."""
    lossy = np.array([sample.loss_rate > 0 for sample in samples], bool)
    clips = {sample.clip for sample in samples if sample.loss_rate}
    if len(clips) < MIN_CLIPS or lossy.sum() < MIN_INTERVALS:
        raise InputError(
            f"packets were lost in {lossy.sum()} of {len(samples)} intervals, from {len(clips)} clips; a calibration "
            f"needs {MIN_INTERVALS} from {MIN_CLIPS} different clips, so add chains such as: h264:rate=4M loss:0.3%"
        )
    without = {clip: _fit([s for s in samples if s.clip != clip]) for clip in {sample.clip for sample in samples}}
    squares = np.square([without[sample.clip].psnr_db(sample.loss_rate) - sample.psnr_db for sample in samples])
    weights = _weights(samples)
    # With no clean second to go by, the error of those with loss stands in.
    clean = lossy if lossy.all() else ~lossy
    clean_db, lossy_db = (float(np.sqrt(np.average(squares[part], weights=weights[part]))) for part in (clean, lossy))
    return replace(_fit(samples), description=description, clean_rmse_db=clean_db, lossy_rmse_db=lossy_db)


def _fit(samples: Sequence[LossSample]) -> LossCalibration:
    """Least squares in decibels, where the errors of mild and of heavy losses are of one size."""
    rates, psnr_db = np.array([(sample.loss_rate, sample.psnr_db) for sample in samples]).T
    errors, scale = 255.0**2 * 10 ** (-psnr_db / 10), np.sqrt(_weights(samples))

    def misfit(values: Floats) -> Floats:
        return np.asarray(scale * np.log((np.exp(values[0]) + np.exp(values[1]) * rates ** values[2]) / errors))

    start = np.log(errors.min()), np.log(errors.max()), np.mean(EXPONENTS)
    coding, loss, exponent = least_squares(misfit, start, bounds=((-5, -5, EXPONENTS[0]), (12, 25, EXPONENTS[1]))).x
    return LossCalibration("", float(np.exp(coding)), float(np.exp(loss)), float(exponent), float(rates.max()), 0, 0)


def _weights(samples: Sequence[LossSample]) -> Floats:
    counts = Counter(sample.clip for sample in samples)
    return np.array([1 / counts[sample.clip] for sample in samples])
