import pandas as pd
from pytest import approx

from tests.deployment.support import STREET


def test_an_agent_that_reaches_nobody_plans_alone(deployed):
    street = deployed(STREET, patience_seconds=0.3)
    street.start("flat")
    assert street.wait("flat") == [0]
    bill = street.read("flat", "bill.json")
    assert (bill["status"], bill["bill"]) == ("alone", approx(1.25 + 0.4))
    washing = pd.read_csv(street.out("flat") / "schedule.csv").query("device == 'washer'")
    assert washing.power_kw.tolist() == [2, 0, 0, 0]
