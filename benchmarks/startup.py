"""Whole `zgvjax fit` commands against `python -c "import jax, optax"`. Run: python benchmarks/startup.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]
IMPORT = ("-c", "import jax, optax")


def wall_seconds(arguments, cache):
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def case(name):
    folder = ROOT / "tests/data/cases" / name
    return folder / "peaks.csv", "--sample", folder / "sample.toml"


FITS = {
    "steel trace (targets 6 and 3)": (ROOT / "examples/steel_1mm.csv", "--thickness", "1mm"),
    "Duralumin trace (targets 6 and 3)": (ROOT / "examples/duralumin_490um.csv", "--thickness", "490um"),
    "cubic (target 20)": case("cubic_point_source"),
    "nine constants (target 100)": case("orthotropic_nine_constants"),
}


def ratios(arguments, cache, repeats=8):
    """Each run against the imports just before and after it, since a shared machine's speed drifts."""
    before = wall_seconds(IMPORT, cache)
    for _ in range(repeats):
        fit, after = (
            wall_seconds(["-m", "inverse.cli", "fit", *arguments], cache),
            wall_seconds(IMPORT, cache),
        )
        yield 2 * fit / (before + after)
        before = after


if __name__ == "__main__":
    for name, arguments in FITS.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = ratios(arguments, cache)
        print(
            f"{name}: {first:.1f} times on first use, and afterwards a median of {median(later):.1f} "
            f"({min(later):.1f} to {max(later):.1f})",
            flush=True,
        )
