"""A Pyomo model as an LP or MPS file, with names that a reader can follow."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from pyomo.core import ConcreteModel
from pyomo.opt import ProblemFormat

from schemas.errors import InputError

_FORMATS: dict[str, tuple[ProblemFormat, dict[str, bool]]] = {
    ".lp": (ProblemFormat.cpxlp, {}),
    # Minimising is the default, and some readers do not know the section that would say so.
    ".mps": (ProblemFormat.mps, {"skip_objective_sense": True}),
}
_LONGEST_NAME = 90


def require_model_suffix(file: Path) -> None:
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"--out {file} must end in .lp or .mps")


def write_model_file(model: ConcreteModel, file: Path) -> None:
    import pyomo.environ  # noqa: F401  (registers the writers)

    file_format, options = _FORMATS[file.suffix.lower()]
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        model.write(str(file), format=file_format, io_options={"labeler": _Labeler(), **options})
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}") from None


class _Labeler:
    """`energy(GAS,17)`. Characters that the formats forbid become `_`, and names that then collide are numbered."""

    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()

    def __call__(self, item: Any) -> str:
        label, index = item.parent_component().local_name, item.index()
        if index is not None:
            parts = index if isinstance(index, tuple) else (index,)
            label += "(" + ",".join(re.sub(r"[^A-Za-z0-9_.]", "_", str(part)) for part in parts) + ")"
        label = label[:_LONGEST_NAME]
        self._uses[label] += 1
        return label if self._uses[label] == 1 else f"{label}#{self._uses[label]}"
