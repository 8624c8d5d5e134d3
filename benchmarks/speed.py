"""The tables of docs/performance.md: `make bench`, or `make bench PARTS="autocov large"`."""

import os
import platform
import sys
from functools import partial

import against_peer
import at_scale
import noise_eigenvalues
import numpy as np
import whole_study
from threadpoolctl import threadpool_info

PARTS = {
    "autocov": against_peer.autocov,
    "float32": partial(against_peer.autocov, np.float32),
    "methods": against_peer.methods,
    "rolling": against_peer.rolling,
    "growth": at_scale.growth,
    "large": at_scale.large,
    "two-factors": noise_eigenvalues.two_factors,
    "pipeline": whole_study.against_release,
    "tenfold": whole_study.tenfold,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        sys.exit(f"Unknown part {unknown.pop()!r}. Choose from {', '.join(PARTS)}.")
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), {})
    print(
        f"Simulated data. {os.cpu_count()} cores, Python {platform.python_version()}, NumPy "
        f"{np.__version__}, {blas.get('internal_api', 'BLAS')} × {blas.get('num_threads')}."
    )
    for part in chosen:
        PARTS[part]()
