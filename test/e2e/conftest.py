"""Offers the shared fixtures, and lets the helpers' assertions show their operands when they fail."""

import pytest

pytest.register_assert_rewrite("launch", "live", "sandbox", "slurm_cluster")

from sandbox import sandbox  # noqa: E402, F401
from slurm_cluster import slurm  # noqa: E402, F401


@pytest.fixture
def prompt_mpirun(monkeypatch):
    """Otherwise mpirun sleeps for two seconds after any exit code but 0."""
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")
