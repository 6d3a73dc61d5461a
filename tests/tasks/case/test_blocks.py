from datetime import date

import pytest

from schemas.errors import InputError
from tasks.case.blocks import CaseReader
from tasks.case.starter import write_starter


@pytest.mark.parametrize("trade_date", [date.min, date.max])
def test_a_date_at_the_end_of_the_calendar_is_bad_input(tmp_path, trade_date):
    write_starter(tmp_path)
    with pytest.raises(InputError, match="outside the limits"):
        CaseReader().day(tmp_path, {}, trade_date)
