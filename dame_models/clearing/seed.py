"""What an easier or earlier run can teach another."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.lazy_rows.line_limits import INTERVAL, LineLimits
from dame_models.solver.model import Model


@dataclass(frozen=True)
class Seed:
    """Statuses [resource, interval] to try in turn, the keys of the limits needed, and a relaxation's duals."""

    online: Iterable[Flags]
    limits: Ints
    limit_duals: Floats | None = None
    system_duals: dict[str, Floats] = field(default_factory=dict)

    @staticmethod
    def of(model: Model, limits: LineLimits, duals: Floats) -> "Seed":
        """Limits added since `duals` were read have none."""
        duals = np.pad(duals, (0, len(model.program.row_lower) - len(duals)))
        return Seed(
            (), limits.keys, duals[limits.rows], {name: model.dual(name, duals) for name in model.draft.system_rows}
        )

    def refined(self, parts: int) -> "Seed":
        """Each interval cut into equal parts."""
        limits = np.repeat(self.limits, parts, axis=0)
        limits[:, INTERVAL] = limits[:, INTERVAL] * parts + np.arange(len(limits)) % parts
        return replace(
            self,
            limits=limits,
            limit_duals=None if self.limit_duals is None else np.repeat(self.limit_duals, parts),
            system_duals={name: np.repeat(dual, parts, axis=-1) for name, dual in self.system_duals.items()},
        )

    def plant(self, model: Model, limits: LineLimits) -> None:
        """Add the limits, and start a model that has no basis yet from the duals."""
        limits.add(self.limits)
        if self.limit_duals is None or model.program.has_basis():
            return
        known = dict(zip(map(tuple, self.limits.tolist()), self.limit_duals, strict=True))
        rows, duals = [limits.rows], [np.array([known.get(tuple(key), 0.0) for key in limits.keys.tolist()])]
        for name in sorted(self.system_duals.keys() & model.rows.keys()):
            where = model.draft.rows[name].where
            rows.append(model.rows[name][where])
            duals.append(self.system_duals[name][where])
        model.start_from_duals(np.concatenate(rows), np.concatenate(duals))
