class PathError(ValueError):
    """The path that was asked for does not exist, or cannot run here."""

def available_paths() -> tuple[str, ...]:
    """The paths that this CPU can run, from `scalar` to the fastest."""

def simd_path() -> str:
    """The path in use: the fastest, unless VQPROBE_SIMD or `use_path` has named another."""

def use_path(name: str) -> None:
    """Make every later kernel call take this path."""
