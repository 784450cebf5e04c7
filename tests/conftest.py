import os
import signal
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell starts background jobs with SIGINT ignored, which would defeat the Ctrl-C tests."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("SCFW_DATA")
    if not folder:
        pytest.skip("SCFW_DATA is not set, so the real data is not available")
    return Path(folder)
