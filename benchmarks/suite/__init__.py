"""The asv suite. It needs only NumPy and SciPy, and no external data.

It also runs on version 0.1, so that `asv continuous` can compare any later commit with that.
asv.conf.json asks for the fork server, as importing SciPy for each benchmark would be most of a
run. Where there is no fork, pass `--launch-method spawn`.
"""

import sys
from pathlib import Path

# asv imports this folder alone; the workloads are one level up.
sys.path.append(str(Path(__file__).resolve().parent.parent))
