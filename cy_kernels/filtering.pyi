from cy_kernels.resampling import Taps

class Filter:
    """Filters pictures of `size` (width, height), whose edges count as repeated. Only other kernels can run it.

    They may move the picture across by up to `reach` pixels, and down by any.
    """

    def __init__(self, size: tuple[int, int], across: Taps, down: Taps, reach: int = 0) -> None: ...
