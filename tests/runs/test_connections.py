import runpy
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "runs/connections.py"


def test_a_coordinator_holds_more_connections_than_its_soft_limit_of_open_files(tmp_path):
    measure = runpy.run_path(SCRIPT)["measure"]
    found = measure(tmp_path, count=100, seconds=1, soft_limit=64)
    assert (found.connections, found.disconnected) == (100, False)
    assert found.open_files > 100
