import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from commonwatt.coordinator.settlement import without_losers


def test_winners_pay_a_loser_in_equal_parts_as_far_as_they_can():
    alone = np.array([10.0, 10.0, 10.0, 10.0])
    assert without_losers(np.array([15.0, 9.0, 4.0, 2.0]), alone) == approx([10, 10, 6, 4])


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=9))
def test_corrected_bills_keep_their_sum_and_leave_no_loser(savings):
    alone = np.arange(len(savings), dtype=float)
    bills = alone - savings
    corrected = without_losers(bills, alone)
    assert corrected.sum() == approx(bills.sum(), abs=1e-9)
    assert sum(savings) < 0 or (corrected <= alone + 1e-9).all()
    assert min(savings) < 0 or corrected == approx(bills)
