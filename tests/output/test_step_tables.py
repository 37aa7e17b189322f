import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from commonwatt.output.step_tables import StepTable, csv_blocks
from commonwatt.output.tables import csv_chunks

TIMES = [datetime(2024, 4, 17, hour, tzinfo=UTC) for hour in range(2)]
LONG = 10**7


def assert_same_as_plain(numbers, names=("a",)):
    values = np.resize(np.array(numbers, float), (max(len(numbers), len(names)), len(TIMES)))
    texts = [names[row % len(names)] for row in range(len(values))]
    part = StepTable(TIMES, {"member": texts, "device": texts[::-1]}, {"x": values, "y": -values})
    header, *lines = csv_chunks(part.flat())
    expected = "".join([header, *lines, *lines]).encode().split(b"\n")
    for rows in (1, LONG):
        assert b"".join(csv_blocks([part, part], rows)).split(b"\n") == expected


def test_compiled_code_rounds_every_number_as_python_does():
    random = np.random.default_rng(1)
    halves = (np.floor(10 ** random.uniform(0, 14.9, 2000)) + 0.5) / 1e6
    exact_halves = np.arange(1, 200, 2) / 128
    edges = np.array([0, 5e-7, 1.5e-6, 9.9999995, 10, 999_999_999.9999999, np.nan, 1e-300])
    near = np.concatenate([halves, exact_halves, edges])
    sizes = 10 ** random.uniform(-8, 8.9, 2000)
    numbers = np.concatenate([near, np.nextafter(near, 0), np.nextafter(near, 1e8), sizes])
    assert_same_as_plain(numbers)


@pytest.mark.parametrize("number", [1e9, 1e300, np.inf])
def test_a_huge_number_is_written_in_full(number):
    assert_same_as_plain([1.5, number])


@pytest.mark.parametrize("name", ["=1+1", " '@x", 'a,"b"', "a;b", "two\nlines", "Zoë", "a-1"])
def test_compiled_code_guards_and_quotes_names(name):
    assert_same_as_plain([1.0], ["plain", name])


def test_a_short_table_does_not_import_numba():
    script = (
        "import sys, datetime, numpy\n"
        "import commonwatt.results.plan\n"
        "from commonwatt.output.step_tables import StepTable, csv_blocks\n"
        "part = StepTable([datetime.datetime.now()], {'a': ['b']}, {'c': numpy.ones((1, 1))})\n"
        "assert len(list(csv_blocks([part], 150_000))) == 2\n"
        "assert not {'numba', 'pyarrow'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
