"""The asv suite. It needs only NumPy and SciPy, and no external data.

It also runs on version 0.1, so that `asv continuous` can compare any later commit with that.
"""

import sys
from pathlib import Path

# asv imports this folder alone; the workloads are one level up.
sys.path.append(str(Path(__file__).resolve().parent.parent))
