"""The asv suite. It needs only NumPy and SciPy, and no external data.

asv starts a process for every combination of parameters, so their number decides how long a
quick pass takes. Peak memory is therefore tracked on fewer combinations than time.
"""

import sys
from pathlib import Path

# asv imports this folder alone; the workloads are one level up.
sys.path.append(str(Path(__file__).resolve().parent.parent))
