"""Peers that run in another process: R's, and those that need a Python environment of their own.

A script is called with two file names and then its own arguments. Both files hold raw doubles. It
reads the problem from the first, times itself, and writes its seconds and its answer to the second.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from case import Peer, SelfTimed, Stop

INTERPRETERS = {".R": "Rscript", ".py": os.environ.get("SCFW_PEER_PYTHON", sys.executable)}
# These peers have no time limit, and a killed run leaves no answer, so this only ends a hang.
TIMEOUT_SECONDS = 120


def peer(
    name: str, solve: Callable[[Stop], SelfTimed], ladder: Sequence[float], cap_seconds: float
) -> Peer:
    return Peer(name, solve, ladder, cap_seconds=cap_seconds, thread_limits=[None], self_timed=True)


def run(script: str, problem: np.ndarray, *arguments: float) -> SelfTimed:
    path = Path(__file__).with_name(script)
    with tempfile.TemporaryDirectory() as folder:
        problem_file, answer_file = Path(folder, "problem"), Path(folder, "answer")
        problem.tofile(problem_file)
        command = [INTERPRETERS[path.suffix], path, problem_file, answer_file, *map(str, arguments)]
        finished = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS)
        if finished.returncode:
            causes = [line for line in finished.stderr.splitlines() if "Error" in line]
            raise RuntimeError(causes[-1] if causes else f"exit status {finished.returncode}")
        numbers = np.fromfile(answer_file)
    return SelfTimed(numbers[0], numbers[1:])
