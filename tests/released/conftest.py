import shutil

import pytest

from tests.released.support import STORED, Site


@pytest.fixture
def stored(tmp_path):
    """A copy of all that the release stored."""
    return shutil.copytree(STORED, tmp_path / "stored")


@pytest.fixture
def site(stored):
    """The stored site. Its `out` is where the processes write, and may be set before they start."""
    with Site(stored, stored / "out") as running:
        yield running
