import numpy as np
import pytest

from commonwatt.devices.schedule import Schedule

POWER = np.arange(6.0).reshape(3, 2)
THREE = Schedule(power_kw=POWER, heat_kw=-POWER, stored_kwh=POWER * [[1], [np.nan], [1]])


@pytest.mark.parametrize("devices", [slice(1, 3), [2, 0], [], np.array([True, False, True])])
def test_rows_are_taken_from_every_table(devices):
    part = THREE.rows(devices)
    for table in ("power_kw", "heat_kw", "stored_kwh"):
        np.testing.assert_array_equal(getattr(part, table), getattr(THREE, table)[devices])


def test_parts_join_in_their_order():
    joined = Schedule.joined([THREE.rows([1]), Schedule.empty(2), THREE.rows([0])])
    assert joined.power_kw.tolist() == [[2, 3], [0, 1]]
    assert joined.heat_kw.tolist() == [[-2, -3], [0, -1]]
    assert joined.is_store.tolist() == [False, True]
