"""The control room: it follows a fleet of probes, keeps its history and says which link spoiled the picture."""

from host_tools.monitor.service import Monitor
from host_tools.monitor.symptoms import Thresholds
from host_tools.monitor.verdicts import Verdict

__all__ = ["Monitor", "Thresholds", "Verdict"]
