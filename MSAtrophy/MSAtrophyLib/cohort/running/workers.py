"""Who does the jobs: this computer's processes, or a Dask cluster."""

import contextlib
import importlib
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from QEntropyCommon import __version__
from QEntropyCommon.errors import InputError

CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Workers:
    """`submit` is an executor's; `threads` gives each job's share when that many are waiting."""

    submit: Callable[..., Any]
    threads: Callable[[int], int]


@contextlib.contextmanager
def local_workers(jobs: int, cores: int) -> Iterator[Workers]:
    with ThreadPoolExecutor(jobs) as pool:
        yield Workers(pool.submit, lambda waiting: max(1, cores // min(jobs, waiting)))


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """Each thread of a Dask worker runs one job at a time, on one core."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask; install QEntropy with pip install '.[cluster]'."
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}; start one, or check the address."
        ) from error
    executor = client.get_executor(pure=False)

    # These two are nested, so they travel whole and need nothing of ours to be unpacked. A task
    # that the scheduler or a late worker could not unpack would never end.
    def installed_version() -> str:
        try:
            importlib.import_module("MSAtrophyLib.cohort.running.jobs")
            return f"QEntropy {importlib.import_module('QEntropyCommon').__version__}"
        except ImportError as error:
            return f"no working QEntropy ({error})"

    def unpacked(call: bytes) -> Any:
        try:
            function, *arguments = pickle.loads(call)
        except ImportError as error:
            return {"reason": f"Its worker has no working QEntropy ({error}); install it there."}
        return function(*arguments)

    def submit(*call: Any) -> "Future[Any]":
        if client.status == "running":
            return executor.submit(unpacked, pickle.dumps(call))
        # The scheduler has gone; what it finished before still deserves its tables.
        lost: Future[Any] = Future()
        lost.cancel()
        return lost

    with client:
        for worker, found in client.run(installed_version).items():
            if found != f"QEntropy {__version__}":
                raise InputError(
                    f"The Dask worker at {worker} has {found}; install QEntropy {__version__} on "
                    "every worker."
                )
        yield Workers(submit, lambda _: 1)
