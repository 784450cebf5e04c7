"""Time adelie's logistic lasso path, in an environment of its own. The arguments are glmnet.R's."""

import os
import sys
import time
from importlib import import_module

import numpy as np


def main() -> None:
    adelie = import_module("adelie")
    problem, answer = sys.argv[1:3]
    (rows, columns, count), tolerance = map(int, sys.argv[3:6]), float(sys.argv[6])
    alphas, labels, entries = np.split(np.fromfile(problem), [count, count + rows])
    features = entries.reshape((rows, columns), order="F")
    seconds = []
    for threads in (1, os.cpu_count()):
        time.sleep(0.25)
        start = time.perf_counter()
        state = adelie.grpnet(
            adelie.matrix.dense(features, n_threads=threads),
            adelie.glm.binomial(labels),
            lmda_path=alphas,
            intercept=False,
            early_exit=False,
            tol=tolerance,
            irls_tol=tolerance,
            n_threads=threads,
            progress_bar=False,
        )
        seconds.append(time.perf_counter() - start)
    np.append(min(seconds), state.betas.toarray()).tofile(answer)


if __name__ == "__main__":
    main()
