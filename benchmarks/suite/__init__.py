"""The asv suite. It needs only NumPy and SciPy, and no external data.

asv starts a process for every combination of parameters, and importing SciPy in each is most of a
quick pass. `asv run --quick --launch-method forkserver` imports it once.
"""

import sys
from pathlib import Path

# asv imports this folder alone; the workloads are one level up.
sys.path.append(str(Path(__file__).resolve().parent.parent))
