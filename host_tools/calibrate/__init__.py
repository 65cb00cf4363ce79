"""Fits what markers show to PSNR and BT.1907 MOS, for one kind of chain."""

from host_tools.calibrate.fitting import Fit, fit_calibration
from host_tools.calibrate.samples import Sample, sample_pair
from host_tools.calibrate.trials import Command, sample_chains

__all__ = ["Command", "Fit", "Sample", "fit_calibration", "sample_chains", "sample_pair"]
