import pytest
from pydantic import ValidationError

from schemas.settings import Settings


def test_the_interval_follows_the_design_unless_it_was_given():
    edam = Settings(design="edam")
    assert (edam.interval_minutes, edam.replace(design="integrated").interval_minutes) == (60, 15)
    assert Settings(interval_minutes="15").replace(design="edam").interval_minutes == 15


@pytest.mark.parametrize("given", [{"timezone": "Pacific"}, {"interval_minutes": 30}, {"rtd_intervals": 0}, {"gap": 1}])
def test_a_bad_setting_is_refused(given):
    with pytest.raises(ValidationError, match=next(iter(given))):
        Settings(**given)
