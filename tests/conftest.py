import signal

import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell starts background jobs with SIGINT ignored, which would defeat the Ctrl-C tests."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
