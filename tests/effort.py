"""How many examples the property-based tests draw. OBOP_TEST_EFFORT multiplies all counts."""

import os

from hypothesis import settings

EFFORT = int(os.environ.get("OBOP_TEST_EFFORT", "1"))


def examples(count):
    return settings(max_examples=count * EFFORT)
