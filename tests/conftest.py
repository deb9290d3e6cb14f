import gc
import signal
from pathlib import Path

import pytest
from effort import EFFORT
from hypothesis import HealthCheck, settings

from obop.runtime.jit import always_compile

gc.set_threshold(50_000)  # Numba and Pyomo make many objects, and the default has them scanned again and again
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts a background job with Ctrl-C ignored
always_compile()  # kernels run as Python are tested in processes of their own
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30 * EFFORT,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the benchmark data is not beside the checkout")
    return folder
