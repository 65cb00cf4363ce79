"""The errors of PSNR from the loss rate alone: fitted to the tuning clips, and judged on the others."""

from collections.abc import Iterable, Iterator

import numpy as np

from benchmarks import corpus
from benchmarks.programmes.material import HELD_OUT, SIZE, TUNING
from host_tools.calibrate.packets import LossSample, fit_losses, sample_losses
from host_tools.impair import Chain
from host_tools.tables import Listing, format_listings

CODING = "h264:rate=2M"
LOSSES = ("loss:0.05%", "loss:0.3%", "loss:1%:burst=7")
SECONDS = 5


def samples_of(clips: Iterable[str]) -> Iterator[LossSample]:
    for number, clip in enumerate(clips):
        source = corpus.prepared(clip, size=SIZE, seconds=SECONDS)
        for loss in LOSSES:
            yield from sample_losses(source, corpus.impaired(source, Chain.parse(f"{CODING} {loss}", seed=number)))


def main() -> None:
    fit, samples, rows = fit_losses(list(samples_of(TUNING))), list(samples_of(HELD_OUT)), []
    for name, lossy in (("Without loss", {False}), ("With loss", {True}), ("All", {False, True})):
        chosen = [sample for sample in samples if bool(sample.loss_rate) in lossy]
        errors = np.abs([fit.psnr_db(sample.loss_rate) - sample.psnr_db for sample in chosen])
        bars = np.array([fit.uncertainty_db(sample.loss_rate) for sample in chosen])
        figures = f"{errors.mean():.1f}", f"{bars.mean():.1f}", f"{np.mean(errors <= 2 * bars):.1%}"
        rows.append((name, str(len(chosen)), *figures))
    header = ("Seconds", "Count", "Mean error (dB)", "Bar (dB)", "Within two bars")
    print(format_listings([Listing(f"{CODING} with {', '.join(LOSSES)}", header, rows)]))


if __name__ == "__main__":
    main()
