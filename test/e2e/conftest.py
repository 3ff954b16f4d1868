"""Offers the shared fixtures, and lets the helpers' assertions show their operands when they fail."""

import pytest

pytest.register_assert_rewrite("launch", "live", "sandbox", "slurm_cluster")

from sandbox import sandbox  # noqa: E402, F401
from slurm_cluster import slurm  # noqa: E402, F401
