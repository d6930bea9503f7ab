"""Damped points of random plates, against a continuation in far shorter strides.

python benchmarks/random_losses.py [FIRST_SEED]
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from random_plates import damped_both_ways

PLATES = 2000


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else 10_000
    usual, fine = np.hstack([damped_both_ways(seed) for seed in range(first, first + PLATES)])
    print(
        f"{len(usual)} points of {PLATES} plates: {np.sum(abs(usual / fine - 1) > 1e-8)} differ. "
        f"{np.isnan(usual).sum()} have the status DAMPED, and in short strides {np.isnan(fine).sum()}."
    )


if __name__ == "__main__":
    main()
