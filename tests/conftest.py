import pytest
from hypothesis import settings

import commonwatt

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def audited(tmp_path):
    """Plans a community, and returns the plan only if its run folder passes the audit."""

    def plan(community, method="dual", **options):
        result = commonwatt.plan(community, method, **options)
        result.write(tmp_path / "run")
        assert commonwatt.verify(community, tmp_path / "run") == []
        return result

    return plan
