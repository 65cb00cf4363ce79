"""Everything that runs on a workstation or server."""
