"""The scan, from whatever the user has to one map."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from inverse.files import FilePath
from inverse.fitting.model_error import ModelError
from inverse.fitting.search.search import Progress
from inverse.measurements import Peaks
from inverse.model.sample import Sample
from inverse.readers.sample import as_sample
from inverse.readers.spots.spots import Spots, open_spots
from inverse.scan_result import ScanResult, scan_result
from inverse.scanning.checkpoint import Checkpoint, fingerprint
from inverse.scanning.cluster import connect, run_on_cluster
from inverse.scanning.columns import Columns, merge
from inverse.scanning.job import Job
from inverse.scanning.references import with_references
from inverse.solve import check_search, peaks_within
from zgvjax.engine import checks

_MANY_POOR = (
    "Many spots fit poorly. Check the known values of the sample and its bounds. If some peaks are no plate "
    "modes, give a band that leaves them out."
)


def scan(
    sample: Sample | FilePath,
    data: Any,
    *,
    band: tuple[float, float] | None = None,
    angle: float | None = None,
    channel: str | int | None = None,
    sampling_rate: float | None = None,
    coordinates: FilePath | Mapping[str, Any] | None = None,
    pattern: str | None = None,
    checkpoint: FilePath | None = None,
    overwrite: bool = False,
    chunk_size: int = 500,
    client: Any = None,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress | None = None,
    method: str = "direct",
    model_error: float | None = None,
) -> ScanResult:
    """Fit `sample` at every spot. One that cannot be fitted gets a status and a reason, and spoils no other.

    Args:
        data: a folder, glob or list of files with one spot each; one array of traces, in a file or in
            memory; a table of peaks per spot; or a list with a Trace, Spectrum or Peaks for each spot.
        coordinates: a side table, or a dict of arrays with a value for each spot.
        pattern: coordinates in the file names, as in "spot_{x:mm}_{y:mm}.csv".
        checkpoint: a folder for finished chunks. The same call resumes from it.
        overwrite: whether to discard a checkpoint of other data or settings, which is otherwise an error.
        client: a dask.distributed Client or cluster, or the address of a scheduler, to run the chunks on.

    The other arguments are those of `fit` and `read_trace`.
    """
    sample = as_sample(sample)
    if sample.specimens:
        raise ValueError("A scan fits each spot alone. Remove the sample's specimens, or use fit for them.")
    check_search(seed, effort, method)
    peaks_within(Peaks(()), band)
    if not isinstance(chunk_size, int | np.integer) or chunk_size < 1:
        raise ValueError(f"chunk_size is {chunk_size!r}. Give a positive integer.")
    band = None if band is None else (float(band[0]), float(band[1]))
    angle = None if angle is None else float(checks.radians(angle))
    search = {"seed": int(seed), "effort": float(effort), "method": method}
    job = Job(sample, band, angle, search | {"model_error": ModelError(model_error).size})
    options = {"channel": channel, "sampling_rate": sampling_rate}
    report = progress or (lambda *_: None)

    with connect(client) as connected:
        spots = open_spots(data, options, pattern, coordinates)
        report("Reading the data", 0, spots.count)
        store = None
        if checkpoint is not None:
            store = Checkpoint(checkpoint, fingerprint(job, options, spots.checksums), overwrite)
        report("Fitting reference spots", 0, spots.count)
        job, notes = with_references(job, spots)
        finished = _chunks(job, spots, chunk_size, store, connected, report)
        columns = merge(spots.count, ((slice(rows.start, rows.stop), part) for rows, part in finished))
    notes += [_MANY_POOR] * bool(np.mean(columns["status"] == "poor_fit") > 0.1)
    return scan_result(sample, spots, columns, notes)


def _chunks(
    job: Job, spots: Spots, size: int, store: Checkpoint | None, client: Any, progress: Progress
) -> Iterator[tuple[range, Columns]]:
    pending, done = [], 0
    for start in range(0, spots.count, size):
        rows = range(start, min(start + size, spots.count))
        if store and (columns := store.load(rows)):
            done += len(rows)
            yield rows, columns
        else:
            pending.append(rows)

    def report(more: int = 0) -> None:
        progress("Fitting spots", done + more, spots.count)

    report()
    sources = ((rows, spots.source.part(rows.start, rows.stop)) for rows in pending)
    here = ((rows, job.run(source, report)) for rows, source in sources)
    for rows, columns in here if client is None else run_on_cluster(client, job, sources):
        if store:
            store.save(rows, columns)
        done += len(rows)
        report()
        yield rows, columns
