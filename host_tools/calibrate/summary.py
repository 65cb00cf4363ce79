"""A fit as text and as JSON.

The JSON has `schema` (1) and these keys:

- `intervals`, `unlocked_intervals`: the seconds that were fitted, and those with no lock.
- `psnr_error_db`, `psnr_rmse_db`, `mos_error`, `mos_rmse`: the mean absolute and RMS errors on left-out clips, each of
  which weighs the same.
- `fdr_only_a`, `fdr_only_b`, `fdr_only_error_db`: J.147 II.7 alone, PSNR = a log10(-ln FDR) + b, and its mean error.
- `clips`: each one's `clip`, `intervals`, `psnr_error_db` and `mos_error`.
"""

from dataclasses import asdict

from host_tools.calibrate.fitting import Fit
from host_tools.tables import Listing
from probe.diagnosis.no_parse import LossCalibration

SCHEMA = 1


def to_record(fit: Fit) -> dict[str, object]:
    """Return the figures of `fit`; every error is that on left-out clips."""
    psnr, mos, plain = fit.calibration.psnr_db, fit.calibration.mos, fit.fdr_only
    slope, offset = plain.curve
    return {
        "schema": SCHEMA,
        "intervals": sum(clip.intervals for clip in fit.clips),
        "unlocked_intervals": fit.unlocked_intervals,
        "psnr_error_db": psnr.mean_error,
        "psnr_rmse_db": psnr.rmse,
        "mos_error": mos.mean_error,
        "mos_rmse": mos.rmse,
        "fdr_only_a": slope * plain.weights[0],
        "fdr_only_b": slope * plain.intercept + offset,
        "fdr_only_error_db": plain.mean_error,
        "clips": [asdict(clip) for clip in fit.clips],
    }


def to_listings(fit: Fit) -> list[Listing]:
    """Return the same for people."""
    record, calibration = to_record(fit), fit.calibration
    estimators = {"PSNR (dB)": calibration.psnr_db, "MOS": calibration.mos, "PSNR from the FDR alone": fit.fdr_only}
    facts = [
        ("Intervals", f"{record['intervals']} fitted, {fit.unlocked_intervals} without a lock"),
        ("Lines", "{} to {}".format(*calibration.heights)),
        ("FDR", "{:.3f} to {:.3f}".format(*calibration.domain["fdr"])),
        ("J.147 II.7", f"PSNR = {record['fdr_only_a']:.2f} log10(-ln FDR) + {record['fdr_only_b']:.2f}"),
    ]
    return [
        Listing("Calibration", (), facts),
        Listing(
            "Error on clips left out of the fit",
            ("", "Mean", "RMS"),
            [(name, f"{each.mean_error:.2f}", f"{each.rmse:.2f}") for name, each in estimators.items()],
        ),
        Listing(
            "Mean error by clip",
            ("Clip", "Intervals", "PSNR (dB)", "MOS"),
            [(c.clip, str(c.intervals), f"{c.psnr_error_db:.2f}", f"{c.mos_error:.2f}") for c in fit.clips],
        ),
    ]


def loss_record(calibration: LossCalibration, intervals: int) -> dict[str, object]:
    """Return the figures of a fit to the loss rate."""
    return {"schema": SCHEMA, "intervals": intervals, **asdict(calibration)}


def loss_listings(calibration: LossCalibration, intervals: int) -> list[Listing]:
    """Return the same for people."""
    facts = [
        ("Intervals", str(intervals)),
        ("Loss rate", f"0 to {calibration.max_loss_rate:.3%}"),
        ("MSE", f"{calibration.coding_mse:.3g} + {calibration.loss_mse:.4g} rate^{calibration.exponent:.2f}"),
    ]
    errors = [
        ("Without loss", f"{calibration.clean_rmse_db:.2f} dB"),
        ("With loss", f"{calibration.lossy_rmse_db:.2f} dB"),
    ]
    return [Listing("Calibration", (), facts), Listing("RMS error on clips left out of the fit", (), errors)]
