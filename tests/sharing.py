"""Sharing work between tests. Many of them solve, or verify, the very same day on their way to what they test.

A stage and its checks are functions of a `MarketDay` alone. So the first test that needs an answer gets it from the
real solver or checker, and later ones reuse it for as long as every setting and every cell is the same.
"""

import hashlib
from contextlib import contextmanager

import pytest

from tasks.running import day_run
from tasks.running.run_context import RunContext
from tasks.store import verification


def content_of(day):
    """A digest of all that the day holds."""
    settings = day.settings
    digest = hashlib.sha256(repr((day.trade_date, settings, sorted(settings.model_fields_set))).encode())
    for tables in (day.case.tables, day.results, day.earlier, day.history):
        digest.update(b"tables")
        for name, rows in sorted(tables.items()):
            digest.update(repr((name, rows.columns, rows.height)).encode())
            if rows.height:
                digest.update(rows.hash_rows().to_numpy().tobytes())
    return digest.hexdigest()


class SharedWork:
    """What runs have worked out, and what verifying a store has found."""

    def __init__(self):
        self._answers = {}
        self.is_on = True

    @contextmanager
    def in_place(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(day_run, "work_out", self._sharing_stages(day_run.work_out))
            for name in ("check_stage", "price_coverage"):
                patch.setattr(verification, name, self._sharing_checks(getattr(verification, name)))
            yield self

    def _sharing_stages(self, work_out):
        def shared(stage, visible, whole):
            # A forced run asks for the solving itself, and so does one whose progress is being watched.
            is_forced = any(run.request.force for run in list(day_run._OPEN.values()))
            if is_forced or visible.progress is not RunContext.progress:
                return work_out(stage, visible, whole)
            key = (stage.name, content_of(visible), content_of(whole))
            return dict(self._once(key, lambda: work_out(stage, visible, whole)))

        return shared

    def _sharing_checks(self, check):
        return lambda day, stage: self._once((check, stage, content_of(day)), lambda: check(day, stage))

    def _once(self, key, work):
        if not self.is_on:
            return work()
        if key not in self._answers:
            self._answers[key] = work()
        return self._answers[key]
