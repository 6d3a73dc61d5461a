"""`dame` with stopwatches on it: phases.py ARGUMENTS... runs the command, then prints where the time went."""

import importlib
import sys
import time
from collections import Counter
from collections.abc import Callable
from importlib.abc import MetaPathFinder
from importlib.machinery import PathFinder

# Time goes to the innermost phase, except that everything under one of _WHOLE stays with it.
_PHASES = {
    "tasks.running.day_run": {"DayRun.gather": "reading", "DayRun._store": "storing", "DayRun.publish": "storing"},
    "tasks.running.stage_results": {"as_parts": "storing", "_check_schemas": "verifying"},
    "dame_models.verify": {"require_valid": "verifying"},
    "dame_models.day_ahead": {"clear_day_ahead": "other market work"},
    "dame_models.real_time": {"run_real_time": "other market work"},
    "dame_models.settlement": {"settle": "settling"},
    "dame_models.clearing.run": {"MarketRun._load": "building", "MarketRun.price": "pricing"},
    "dame_models.solver.highs": {"LinearProgram._run": "HiGHS"},
}
_WHOLE = {"pricing", "verifying"}
_spent: Counter[str] = Counter()
_stack, _since = ["start-up, Prefect and summary"], [time.perf_counter()]


def _lap() -> None:
    now = time.perf_counter()
    _spent[_stack[-1]] += now - _since[0]
    _since[0] = now


def _timed(function: Callable, phase: str) -> Callable:
    def run(*arguments, **options):
        _lap()
        _stack.append(_stack[-1] if _stack[-1] in _WHOLE else phase)
        try:
            return function(*arguments, **options)
        finally:
            _lap()
            _stack.pop()

    return run


class _OnImport(MetaPathFinder):
    """Wraps each module's functions as the command imports it, so that what loads when is unchanged."""

    def find_spec(self, name, path, target=None):
        if name not in _PHASES:
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_wrap(module):
            execute(module)
            for dotted, phase in _PHASES[name].items():
                owner, _, function = dotted.rpartition(".")
                owner = getattr(module, owner) if owner else module
                setattr(owner, function, _timed(getattr(owner, function), phase))

        spec.loader.exec_module = execute_and_wrap
        return spec


if __name__ == "__main__":
    sys.meta_path.insert(0, _OnImport())
    try:
        importlib.import_module("flows.cli").main()
    finally:
        _lap()
        print("phases: " + "; ".join(f"{phase} {seconds:.1f} s" for phase, seconds in _spent.most_common()))
