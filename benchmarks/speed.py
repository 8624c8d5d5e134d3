"""The tables of speed: `make bench`, or `make bench PARTS="autocov large"`."""

import os
import platform
import sys
import warnings
from functools import partial

import against_peer
import at_scale
import market
import noise_eigenvalues
import numpy as np
import whole_study
from threadpoolctl import threadpool_info

PARTS = {
    "autocov": against_peer.autocov,
    "float32": partial(against_peer.autocov, np.float32),
    "methods": against_peer.methods,
    "shapes": against_peer.random_shapes,
    "rolling": against_peer.rolling,
    "growth": at_scale.growth,
    "select": at_scale.selection_growth,
    "gaps": market.gaps,
    "market": market.scale,
    "large": at_scale.large,
    "two-factors": noise_eigenvalues.two_factors,
    "pipeline": whole_study.against_release,
    "members": whole_study.one_market,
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
    warnings.simplefilter("ignore")  # of the data's gaps, which are meant
    for part in chosen:
        PARTS[part]()
