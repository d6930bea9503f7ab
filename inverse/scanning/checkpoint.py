"""Finished chunks on disk, so that a scan resumes after a kill.

The folder holds `manifest.json`, with the format's version and a fingerprint of data and settings, and one
`START-STOP.npz` of plain arrays for each finished chunk.
"""

import hashlib
import json
import re
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from inverse.files import FilePath, replacing, write_text
from inverse.fitting.model_error import DEFAULT
from inverse.scanning.columns import Columns
from inverse.scanning.job import Job
from inverse.units import parse_quantity

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"
_OWN = re.compile(r"manifest\.json|\d+-\d+\.npz|\.\w+\.partial\.(npz|json)|complete")  # its files
# The first checkpoints lack these settings, so they count only where they have another value.
_UNSTATED = {"method": "direct", "model_error": DEFAULT, "ties": {}, "roles": []}
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)


def fingerprint(job: Job, options: Mapping[str, Any], checksums: np.ndarray) -> str:
    """Of all that the chunks depend on. It is spelt out, since stored checkpoints rest on its bytes."""
    sample, rate = job.sample, options["sampling_rate"]
    settings: dict[str, Any] = {
        "layers": [[part.prefix, part.symmetry, part.cut] for part in sample.parts],
        "known": {name: float(value) for name, value in sample.known.items()},
        "unknown": [[name, own.min, own.max, own.guess, own.sigma] for name, own in sample.unknown.items()],
        "band": job.band,
        "angle": job.angle,
        "channel": None if options["channel"] is None else str(options["channel"]),
        "sampling_rate": None if rate is None else parse_quantity(rate, "frequency", "sampling_rate"),
    }
    roles = [[at, part.role, part.options] for at, part in enumerate(sample.parts) if part.role != "layer"]
    more = job.options | {"ties": sample.ties, "roles": roles}
    settings |= {name: value for name, value in more.items() if value != _UNSTATED.get(name)}
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode() + checksums.tobytes()).hexdigest()


class Checkpoint:
    """Nothing is written before the first chunk is saved."""

    def __init__(self, folder: FilePath, fingerprint: str, overwrite: bool) -> None:
        self.folder = Path(folder)
        self._manifest = {
            "format": "zgvjax-scan",
            "format_version": FORMAT_VERSION,
            "fingerprint": fingerprint,
        }
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file, and the checkpoint needs a folder. Move it away.")
        if (stored := self._stored_manifest()) == self._manifest:
            return
        if any(self.folder.glob("[0-9]*-[0-9]*.npz")) and not overwrite:
            is_ours = stored.get("format_version", FORMAT_VERSION) == FORMAT_VERSION
            what = "other data or settings. Restore those" if is_ours else "another zgvjax version. Use that"
            raise ValueError(
                f"{self.folder} holds a scan of {what} to resume it, or pass --overwrite to start again."
            )
        if strangers := [path.name for path in self.folder.glob("[!.]*") if not _OWN.fullmatch(path.name)]:
            raise ValueError(f"{folder} holds {strangers[0]}, so it is no checkpoint. Give an empty folder.")
        discard(self.folder)

    def load(self, rows: range) -> Columns | None:
        try:
            with np.load(self._path(rows), allow_pickle=False) as stored:
                return {str(name): stored[f"arr_{index}"] for index, name in enumerate(stored["names"])}
        except _DAMAGE:  # absent, or damaged by a power cut
            return None

    def save(self, rows: range, columns: Columns) -> None:
        if not (self.folder / _MANIFEST).exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_text(self.folder / _MANIFEST, json.dumps(self._manifest))
        arrays = [column.astype(str) if column.dtype == object else column for column in columns.values()]
        with replacing(self._path(rows)) as temporary:
            np.savez_compressed(temporary, *arrays, names=list(columns))

    def _path(self, rows: range) -> Path:
        return self.folder / f"{rows.start}-{rows.stop}.npz"

    def _stored_manifest(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / _MANIFEST).read_text()))
        except (OSError, ValueError, TypeError):
            return {}


def discard(folder: Path) -> None:
    """Remove a checkpoint, and nothing else that lies in its folder."""
    # The manifest goes first, so that no rest passes for whole.
    for path in sorted(folder.glob("*"), reverse=True):
        if _OWN.fullmatch(path.name):
            path.unlink()
    with suppress(OSError):
        folder.rmdir()
