import threading
import time

import pytest
import SimpleITK as sitk

from QEntropyCommon.system.parallel import in_parallel, thread_count


@pytest.fixture
def four_threads():
    before = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(4)
    yield
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(before)


def test_workers_share_the_threads_and_the_last_one_gets_them_all(four_threads):
    together = threading.Barrier(2, timeout=60)

    def shares(is_last):
        at_first = thread_count()
        together.wait()
        for _ in range(6000 * is_last):
            if thread_count() != at_first:
                break
            time.sleep(0.01)
        return at_first, thread_count()

    assert in_parallel(shares, [False, True]) == [(2, 2), (2, 4)]
    assert thread_count() == 4
