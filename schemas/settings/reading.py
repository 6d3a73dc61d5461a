"""Settings for reading a case's files."""

import codecs
from typing import Literal

from pydantic import field_validator

from schemas.settings.group import SettingsGroup


class ReadingSettings(SettingsGroup):
    """Reading a case's files"""

    encoding: str = "auto"
    """The code page of CSV files that are not Unicode, such as `cp1250`. `auto` takes Western text as `cp1252`."""
    decimal_mark: Literal["auto", "point", "comma"] = "auto"
    """How to read a number such as `1,250` or `1.250` where nothing else in its file tells."""
    date_order: Literal["auto", "month_first", "day_first"] = "auto"
    """How to read a date such as `6/7/2026` where nothing else in its file tells."""
    repeated_hour: Literal["error", "first", "second"] = "error"
    """Which is meant by a time, given with no offset, that occurs twice when the clocks go back."""
    hour_numbering: Literal["auto", "clock", "elapsed"] = "auto"
    """How files number hours when the clocks change: `clock` as CAISO does, or `elapsed` from 1 to 23 or 25."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        if name.lower() == "auto":
            return "auto"
        try:
            "".encode(name)
            return codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError("is not a text encoding such as cp1252 or shift_jis") from None
