"""The same chunks on dask.distributed."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Any

from inverse.readers.spots.sources import Source
from inverse.scanning.columns import Columns
from inverse.scanning.job import Job

_QUEUED = 64  # chunks that the scheduler holds at once, beyond one for each thread
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 5  # without a worker, after which the user is told
_NO_WORKERS = "The Dask scheduler has no workers, so the scan waits. Start some with: dask worker {}"


def connect(client: Any) -> Any:
    """A context with the given client, or with a new one for a cluster or a scheduler's address."""
    if client is None or hasattr(client, "submit"):
        return nullcontext(client)
    if not isinstance(client, str) and not hasattr(client, "scheduler_address"):
        raise ValueError(f"client is {client!r}. Give a Dask Client, a cluster, or a scheduler's address.")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            'A cluster needs Dask. In the zgvjax checkout, run: pip install ".[dask]"'
        ) from None
    try:
        return Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise ValueError(
            f"No Dask scheduler answers at {client}. Start one with `dask scheduler`, and give its address, "
            "as in tcp://127.0.0.1:8786."
        ) from None


def run_on_cluster(
    client: Any, job: Job, chunks: Iterable[tuple[range, Source]]
) -> Iterator[tuple[range, Columns]]:
    """Chunks as they finish. The scheduler gives those of a lost worker to another."""
    from distributed import KilledWorker, as_completed
    from distributed.client import FutureCancelledError

    waiting, running, rows_of = iter(chunks), as_completed(loop=client.loop), {}

    def submit(count: int) -> None:
        for rows, source in islice(waiting, count):
            # As arguments, Dask would take these dataclasses apart to look for tasks in them.
            future = client.submit(partial(job.run, source), pure=False)
            rows_of[future] = rows
            running.add(future)

    submit(_QUEUED + sum(client.nthreads().values()))
    try:
        # A batch queue may take hours to grant workers, and an adaptive cluster starts them only for work.
        if rows_of:
            client.wait_for_workers(1, timeout=_IDLE_SECONDS)
    except TimeoutError:
        warnings.warn(_NO_WORKERS.format(client.scheduler.address), stacklevel=2)
    try:
        for future in running:
            yield rows_of.pop(future), future.result()
            submit(1)
    except (KilledWorker, FutureCancelledError) as error:
        raise ValueError(
            f"The cluster lost a chunk ({error}). Check its logs, and run the scan again to resume."
        ) from None
