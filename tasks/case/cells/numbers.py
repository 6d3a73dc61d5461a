"""Numbers, with either decimal mark. All of one file's columns are read together, since each tells about the rest."""

from collections.abc import Collection, Mapping

import polars as pl

from tasks.case.cells import Parsed, spread_parsed

_CURRENCY = r"(?:US\$|USD|[$€£])"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"


def parse_numbers(
    columns: Mapping[str, pl.Series], separator: str | None, decimal_mark: str, shares: Collection[str] = ()
) -> dict[str, Parsed]:
    """`columns` hold trimmed text. Those named in `shares` may be percentages."""
    plain = {name: cells.cast(pl.Float64, strict=False) for name, cells in columns.items()}
    all_plain = all(plain[name].null_count() == cells.null_count() for name, cells in columns.items())
    if all_plain and (separator == "," or not any(_may_be_thousands(cells) for cells in columns.values())):
        return {name: Parsed(values) for name, values in plain.items()}

    readings = {name: _readings(cells.drop_nulls().unique(), name in shares) for name, cells in columns.items()}
    mark, example = _mark(pl.concat(readings.values()), separator, decimal_mark)
    parsed = {}
    for name, reading in readings.items():
        point, comma, quoted = pl.col("point"), pl.col("comma"), pl.col("text").str.head(80)
        value = pl.col(mark) if mark else pl.when(point == comma).then(point)
        hint = pl.when(pl.col("text").str.contains(r"(?i)\A(#?n/?a|null|none|-+)\z")).then(
            pl.lit("; for no value, leave the cell empty")
        )
        problem = (
            pl.when(value.is_not_null())
            .then(None)
            .when(pl.col("text") == "#ERROR!")
            .then(pl.lit("holds a spreadsheet error"))
            .when(point.is_null() & comma.is_null())
            .then(pl.format("'{}' is not a number{}", quoted, hint.fill_null("")))
            .when(point.is_null() | comma.is_null())
            .then(pl.format("'{}' has another decimal mark than '{}' in the same file", quoted, pl.lit(example)))
            .otherwise(
                pl.format(
                    "'{}' is {} with a decimal point and {} with a decimal comma, and nothing in the file tells which; "
                    'set `decimal_mark` to "point" or "comma"',
                    quoted,
                    *(number.cast(pl.String).str.strip_suffix(".0") for number in (point, comma)),
                )
            )
        )
        answers = reading.with_columns(value=value, problem=problem)
        parsed[name] = spread_parsed(columns[name], answers["text"], answers["value"], answers["problem"])
    return parsed


def _may_be_thousands(cells: pl.Series) -> bool:
    return cells.str.contains(r"\A[+-]?[1-9][0-9]{0,2}\.[0-9]{3}\z").any()


def _readings(distinct: pl.Series, share: bool) -> pl.DataFrame:
    """Each text's value if the decimal mark is a point, and if it is a comma; null where it is then no number."""
    bare = (
        pl.col("text")
        # Not NFKC throughout, which would turn a footnote mark or an exponent into one more digit.
        .str.replace_all(r"\p{No}", "?")
        .str.normalize("NFKC")
        .str.replace_all("[\u2212\u2013]", "-")
        .str.replace_all("\u2019", "'")
        .str.replace(rf"\A([+(-]?) *{_CURRENCY} *", "${1}")
        .str.replace(rf" *{_CURRENCY}(\)?)\z", "${1}")
        .str.replace(r"\A\( *([0-9.,][^()]*?) *\)\z", "-${1}")
        .str.replace(r"\A([0-9.,][^-]*)-\z", "-${1}")
    )
    frame = pl.DataFrame({"text": distinct}).with_columns(bare=bare)
    if share:
        frame = frame.with_columns(pl.col("bare").str.replace(r" *%\z", "e-2"))
    return frame.select("text", point=_value(".", ","), comma=_value(",", "."))


def _value(decimal: str, group: str) -> pl.Expr:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+" for mark in (group, " ", "'"))
    form = rf"\A[+-]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}\z"
    digits = pl.col("bare").str.replace_all(f"[{group} ']", "").str.replace(",", ".", literal=True)
    return pl.when(pl.col("bare").str.contains(form)).then(digits.cast(pl.Float64, strict=False))


def _mark(readings: pl.DataFrame, separator: str | None, setting: str) -> tuple[str | None, str]:
    """The file's decimal mark, and a cell that shows it. Cells that read only one way decide; then the setting."""
    only = {
        mark: readings.filter(pl.col(mark).is_not_null(), pl.col(other).is_null())["text"].sort()
        for mark, other in (("point", "comma"), ("comma", "point"))
    }
    mark = max(only, key=lambda mark: len(only[mark]))
    if len(only[mark]):
        return mark, only[mark][0]
    if separator == "," and not readings["text"].str.contains(",").any():
        return "point", ""
    if setting != "auto":
        return setting, ""
    american = separator == "," or readings["text"].str.contains(r"\A[(-]?\$").any()
    return ("point" if american else None), ""
