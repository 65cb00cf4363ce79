import os
import time

import pytest

from host_tools.score.threads import ahead
from host_tools.score.workers import beside, run_apart


def test_a_job_that_dies_costs_only_itself():
    jobs = {"first": lambda: 1, "dies": lambda: os._exit(9), "last": lambda: 3}
    assert dict(run_apart(jobs, 2)) == {"first": 1, "dies": None, "last": 3}


def test_stopping_early_ends_the_other_jobs():
    results = run_apart({"slow": lambda: time.sleep(600), "quick": os.getpid}, 2)
    assert next(results)[0] == "quick"
    results.close()


def test_a_job_beside_this_process_hands_back_its_result_or_its_fault():
    with beside(os.getpid) as result:
        assert result() != os.getpid()
    with beside(lambda: int("x")) as result, pytest.raises(ValueError, match="invalid literal"):
        result()
    with beside(lambda: os._exit(9)) as result, pytest.raises(ChildProcessError):
        result()


def test_reading_ahead_passes_on_an_error_after_the_good_items():
    def items():
        yield from range(9)
        raise ValueError("broken")

    taken = []
    with pytest.raises(ValueError, match="broken"), ahead(items(), threaded=True) as early:
        taken.extend(early)
    assert taken == list(range(9))
