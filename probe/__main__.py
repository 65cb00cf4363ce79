"""`python -m probe` is `vqprobe`."""

from probe.cli import main

raise SystemExit(main())
