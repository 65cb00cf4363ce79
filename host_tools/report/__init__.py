"""A period's availability and incidents, read from a monitor's database."""

from host_tools.report.job import FleetReport, read_report

__all__ = ["FleetReport", "read_report"]
