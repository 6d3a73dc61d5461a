"""Running trade days from a terminal: a progress bar while they run, and a summary when they end."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from flows.command.loading import get_ready_for, loading
from flows.command.temporary_server import prefect_server
from flows.scale_out import Cluster, check_cluster
from schemas.errors import RunError

if TYPE_CHECKING:
    from dame_models.day import MarketDay
    from tasks.running.request import RunRequest


@contextmanager
def running(
    workers: int | None = None, scheduler: str | None = None
) -> Iterator[Callable[[Sequence["RunRequest"]], list[int]]]:
    """Start the server at once, and give a function that runs requests in order and returns their run numbers.

    With local `workers` or a Dask `scheduler`, requests that do not follow from one another are solved side by side.
    """
    check_cluster(workers, scheduler)
    cluster = Cluster(workers, scheduler, bool(os.environ.get("PREFECT_API_URL"))) if workers or scheduler else None
    with prefect_server() as wait_for_server:
        with loading():
            import_module("tasks.running.run_context")
        yield lambda requests: _run(requests, wait_for_server, cluster)


def point_to_results(db: Path) -> None:
    from tasks.store import current_runs

    if stale := [str(run.trade_date) for run in current_runs(db) if run.stale]:
        print(
            f"Stale, since a day they start from has changed: {', '.join(stale)}. `dame rerun --to` runs them in order."
        )
    print(f"Results are in {db}. Look at them with `dame report`, `dame query` or `dame runs`.")


class _Display:
    def __init__(self, bar: Progress, days: int) -> None:
        self.bar, self.days = bar, days
        self.overall = bar.add_task("days", total=days, visible=days > 1)
        self.step = bar.add_task("starting", total=None)
        self.day: MarketDay | None = None
        self._what = ""
        self._warned: set[str] = set()

    def progress(self, what: str, done: int, total: int) -> None:
        if what != self._what:
            self.bar.remove_task(self.step)
            self.step, self._what = self.bar.add_task(what, total=total or None), what
        self.bar.update(self.step, completed=done, total=total or None)

    def warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            self.bar.console.print(f"Warning: {warning}")

    def completed(self, day: "MarketDay") -> None:
        self.day = day

    def summary(self, db: Path, run_id: int) -> str:
        """Of the run that has just ended: one line for a day among many, or else all of it."""
        from tasks.showing.in_force import in_force
        from tasks.showing.summary import headline, summary_text
        from tasks.store import find_run

        if self.day is None:
            return "already stored"
        laid_over = in_force(db, find_run(db, None, run_id))
        if self.days == 1:
            return summary_text(self.day, laid_over)
        return "; ".join([headline(self.day), *(f"{label.lower()} {text}".strip() for label, text in laid_over)])


def _run(requests: Sequence["RunRequest"], wait_for_server: Callable[[], None], cluster: Cluster | None) -> list[int]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, TimeElapsedColumn(), console=console, transient=True, disable=not console.is_terminal)
    with bar:
        display = _Display(bar, len(requests))
        with loading():
            from dame_models.solver.search.progress import reported_to
            from tasks.case.blocks import CaseReader
            from tasks.running.case_reading import read_for_run
            from tasks.running.run_context import RunContext, using

            reader, first = CaseReader(requests[-1].trade_date), requests[0]
            if first.case and not first.rerun and not cluster:
                read_for_run(first, first.overrides, reader)
            from flows.trade_day import trade_day

            if not cluster:
                get_ready_for(first)
        wait_for_server()

        def store(request: "RunRequest") -> int:
            display.day = None
            run_id = trade_day(request)
            said = display.summary(request.db, run_id)
            if request.study and request.reason and len(requests) > 1:
                said += f" ({request.reason})"
            print(f"{request.trade_date}, run {run_id}:{' ' if len(requests) > 1 else chr(10)}{said}", flush=True)
            bar.advance(display.overall)
            return run_id

        context = RunContext(reader, progress=display.progress, warn=display.warn, completed=display.completed)
        with using(context), reported_to(console.print), _server_errors():
            if cluster:
                from flows.scale_out.cluster import run_on_cluster

                return run_on_cluster(requests, store, cluster)
            return [store(request) for request in requests]


@contextmanager
def _server_errors() -> Iterator[None]:
    import httpx

    try:
        yield
    except (httpx.HTTPError, RuntimeError) as error:
        if not isinstance(error, httpx.HTTPError) and not isinstance(error.__cause__, httpx.HTTPError):
            raise
        raise RunError(
            f"The Prefect server cannot be used: {error}\nFinished stages are stored, and the next run reuses them."
        ) from None
