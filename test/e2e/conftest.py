"""Lets the assertions in the shared helper show their operands when they fail."""

import pytest

pytest.register_assert_rewrite("launch")
