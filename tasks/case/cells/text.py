"""Names, keywords and flags."""

import re
import unicodedata
from functools import lru_cache

import polars as pl

from schemas.table import Column
from schemas.vocabulary import BID_PRODUCTS
from tasks.case import limits
from tasks.case.cells import Parsed, spread, spread_parsed
from tasks.case.faults import show, suggestion

SPACE = " \t\n\r\x0b\x0c\0\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "1", "1.0", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "f", "no", "n", "off", "0", "0.0", "falsch", "faux"), False),
}
# Columns of free text in which a few words still have a meaning.
_KNOWN_WORDS = {"technology": ("solar", "wind"), "product": BID_PRODUCTS}

# CAISO's codes, and the words that they stand for, in the form in which keywords are compared.
_CODES = {
    "product": {
        "energy": "en",
        "reg_up": "ru regulationup",
        "reg_down": "rd regulationdown regdn",
        "spin": "sr spinning spinningreserve",
        "non_spin": "nr ns nonspinning nonspinningreserve",
        "mileage_up": "rmu regulationmileageup",
        "mileage_down": "rmd regulationmileagedown",
        "iru": "imbalancereserveup",
        "ird": "imbalancereservedown",
        "rcu": "rc reliabilitycapacityup",
        "rcd": "reliabilitycapacitydown",
        "fru": "flexiblerampup",
        "frd": "flexiblerampdown",
    },
    "market": {
        "dam": "da dayahead dayaheadmarket ifm",
        "stuc": "hasp",
        "fmm": "rtpd 15min 15minute fifteenminute fifteenminutemarket",
        "rtd": "5min 5minute fiveminute realtimedispatch",
        "rt": "rtm realtime realtimemarket",
    },
}


@lru_cache(maxsize=4096)
def keyword(text: str) -> str:
    """The form in which headers and keywords are compared: `Pmax (MW)` is `pmax_mw`, and `Non-Spin` is `non_spin`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


def trimmed(cells: pl.Series) -> pl.Series:
    """Text without the space around it, and null where nothing is left."""
    return cells.str.strip_chars(SPACE).replace("", None)


def parse_text(cells: pl.Series, column: Column) -> Parsed:
    """Names stay as typed, but for the two ways Unicode has of writing an accent. Keywords take their one spelling."""
    distinct = cells.drop_nulls().unique()
    values = trimmed(distinct).str.normalize("NFC")
    if words := column.choices or _KNOWN_WORDS.get(column.name):
        codes = _CODES.get(column.name, {})
        spelt = {code: word for word in words for code in codes.get(word, "").split()}
        spelt |= {word.replace("_", ""): word for word in words}
        found = [text and spelt.get(keyword(text).replace("_", ""), text) for text in values]
        values = pl.Series(found, dtype=pl.String)
    odd = values.str.len_chars() > limits.TEXT_LENGTH
    odd |= values.str.contains(r"\A#ERROR!\z|\x00" if column.name == "reason" else r"\A#ERROR!\z|[\x00\n]")
    if column.choices:
        odd |= ~values.is_in(column.choices)
    if odd.any():
        problems = [_text_problem(text, column) if bad else None for text, bad in zip(values, odd, strict=True)]
        values = values.set(odd.fill_null(False), None)
        return spread_parsed(cells, distinct, values, pl.Series(problems, dtype=pl.String))
    return Parsed(cells if values.equals(distinct) else spread(cells, distinct, values))


def _text_problem(text: str, column: Column) -> str:
    if text == "#ERROR!":
        return "holds a spreadsheet error"
    if column.choices:
        return f"'{show(text)}' is not one of {', '.join(column.choices)}{suggestion(text, column.choices)}"
    if len(text) > limits.TEXT_LENGTH:
        return f"'{show(text)}' is longer than the limit of {limits.TEXT_LENGTH:,} characters"
    return f"'{show(text)}' holds a line break or a NUL; look for a stray quote"


def parse_flags(cells: pl.Series) -> Parsed:
    distinct = cells.drop_nulls().unique()
    values = [FLAGS.get(unicodedata.normalize("NFKC", text).lower()) for text in distinct]
    problems = [
        f"'{show(text)}' is not true or false" if value is None else None
        for text, value in zip(distinct, values, strict=True)
    ]
    return spread_parsed(cells, distinct, pl.Series(values, dtype=pl.Boolean), pl.Series(problems, dtype=pl.String))
