"""`python -m host_tools` is `vqhost`."""

from host_tools.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
