"""Time skggm's QUIC, in an environment of its own. The arguments are those of glasso.R."""

import statistics
import sys
import time
from importlib import import_module, metadata

import numpy as np


def main() -> None:
    problem, answer = sys.argv[1:3]
    order, alpha, diagonal, tolerance = map(float, sys.argv[3:])
    p = int(order)
    covariance = np.fromfile(problem).reshape(p, p)
    # skggm's Python layer needs a scikit-learn of 2018, so take its compiled solver alone.
    sys.path.append(str(metadata.distribution("skggm").locate_file("inverse_covariance/pyquic")))
    quic = import_module("pyquic").quic
    penalties = alpha * (1 - (1 - diagonal) * np.eye(p))
    seconds: list[float] = []
    while sum(seconds) < 1 and len(seconds) < 5:
        time.sleep(0.25)
        start = time.perf_counter()
        variances = np.diagonal(covariance + penalties)  # the best diagonal start
        precision, inverse = np.diag(1 / variances), np.diag(variances)
        logs = np.zeros(1), np.zeros(1), np.zeros(1, np.uint32), np.zeros(1)
        settings = 1, np.ones(1), tolerance, 0, 1000
        quic(b"default", p, covariance, penalties, *settings, precision, inverse, *logs)
        seconds.append(time.perf_counter() - start)
    np.append(statistics.median(seconds), precision).tofile(answer)


if __name__ == "__main__":
    main()
