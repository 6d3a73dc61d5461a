"""Spoiling one thing in a real result, or changing an input behind its back, and asking which checks speak."""

from dataclasses import replace

import polars as pl

from dame_models.verify.stages import findings_of
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.results import RESULTS
from tests.markets import Market

at = Market().time


def _matching(where):
    terms = [pl.col(name).eq_missing(at(v) if name == "interval_start" else v) for name, v in where.items()]
    return pl.all_horizontal(pl.lit(True), *terms)


def _with_table(day, table, edit):
    if table.startswith("case."):
        name = table.removeprefix("case.")
        frame = INPUTS[name].canonical(edit(day.case[name]))
        return replace(day, case=Case(day.settings, {**day.case.tables, name: frame}))
    if table.startswith("earlier."):
        name = table.removeprefix("earlier.")
        return replace(day, earlier={**day.earlier, name: edit(day.earlier[name])})
    return replace(day, results={**day.results, table: edit(day.result(table))})


def change(table, where, **values):
    """Set columns of the matching rows, to constants or expressions. `case.` and `earlier.` name other tables."""

    def edit(frame):
        assert frame.filter(_matching(where)).height, f"no row of {table} matches {where}"
        new = {name: value if isinstance(value, pl.Expr) else pl.lit(value) for name, value in values.items()}
        return frame.with_columns(
            pl.when(_matching(where)).then(value.cast(frame.schema[name])).otherwise(name).alias(name)
            for name, value in new.items()
        )

    return lambda day: _with_table(day, table, edit)


def shift(table, where, **steps):
    return change(table, where, **{name: pl.col(name) + step for name, step in steps.items()})


def drop(table, **where):
    def edit(frame):
        assert frame.filter(_matching(where)).height, f"no row of {table} matches {where}"
        return frame.filter(~_matching(where))

    return lambda day: _with_table(day, table, edit)


def add(table, **row):
    declared = INPUTS[table.removeprefix("case.")] if table.startswith("case.") else RESULTS[table]
    row = {name: at(value) if name in ("interval_start", "start", "end") else value for name, value in row.items()}
    return lambda day: _with_table(day, table, lambda frame: pl.concat([frame, declared.conform(pl.DataFrame([row]))]))


def setting(**values):
    return lambda day: replace(day, case=Case(day.settings.replace(**values), day.case.tables))


def both(first, second):
    return lambda day: second(first(day))


def assert_caught(day, stage, expected):
    """`expected` is the check's name, a colon, and words of its finding."""
    check, _, words = expected.partition(": ")
    caught = any(each.check == check and words in str(each) for each in findings_of(day, stage))
    assert caught, [str(each) for each in findings_of(day, stage)]
