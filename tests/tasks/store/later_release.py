"""A pytest plugin that declares what a later release might add. It must load before anything reads the declarations."""

from dataclasses import replace

import schemas.settings
from schemas.inputs import INPUTS
from schemas.results import RESULTS
from schemas.results.runs import RECORDS
from schemas.table import FLAG, NUMBER, TEXT, TIME, Column


def add_column(table, column):
    # In place, because stages and readers hold the tables themselves.
    object.__setattr__(table, "columns", (*table.columns, column))


RESULTS["later_results"] = replace(RESULTS["solves"], name="later_results")
INPUTS["later_inputs"] = replace(INPUTS["meters"], name="later_inputs")
add_column(RESULTS["solves"], Column("later_note", TEXT, "A result column that may be empty"))
add_column(RESULTS["prices"], Column("later_part", NUMBER, "A result column with a default", default=0.0))
add_column(INPUTS["resources"], Column("later_flag", FLAG, "An input column with a default", default=False))
add_column(RECORDS["run_starts"], Column("later_detail", TEXT, "A column that the journal's hashes cover"))
for table in INPUTS.values():
    if table.timed:
        add_column(table, Column("later_time", TIME, "A column of every timed input"))


class LaterSettings(schemas.settings.Settings):
    later_setting: int = 3


schemas.settings.Settings = LaterSettings
