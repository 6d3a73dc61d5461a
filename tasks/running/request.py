"""What a run is asked to do. It is plain data, so it can be a flow's parameter."""

import getpass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, ValidationError, model_validator

from schemas.errors import InputError
from schemas.inputs.corrections import LARGEST_PRICE
from schemas.stages import STAGE_NAMES, StageName

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
AbsolutePath = Annotated[Path, AfterValidator(Path.resolve)]


def current_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Like the constructor, but a fault is an InputError."""
        try:
            return cls(**values)
        except ValidationError as error:
            faults = (": ".join([*map(str, f["loc"]), f["msg"].removeprefix("Value error, ")]) for f in error.errors())
            raise InputError("\n".join(faults)) from None


class ConformanceEntry(_Model):
    """An operator's adjustment to a load forecast. Over its span it replaces the area's rows for that market."""

    mw: float
    """Added to the forecast."""
    reason: Text
    """One of the conformance reasons, such as load_forecast or ace."""
    area: str | None = None
    """May be left out when there is only one."""
    market: Literal["rt", "rtd", "fmm", "stuc", "dam"] = "rt"
    """`rt` is all of real time; `dam` makes it the RUC net short."""
    start: str | None = None
    """HH:MM in market time, or an ISO 8601 time. Empty is the start of the trade day."""
    end: str | None = None
    """Likewise, and exclusive. Empty, or 00:00, is the end of the trade day."""


class PriceCorrection(_Model):
    """An operator's price in place of a published one."""

    market: Literal["dam", "fmm", "rtd"]
    at: Text
    """HH:MM in market time, or an ISO 8601 time: the interval, or the first of several."""
    until: Text | None = None
    """When the last interval ends. Empty corrects one interval."""
    location: Text | None = None
    """A node or LAP, or for ancillary services a region. Empty is all of them."""
    product: Text = "energy"
    price: float = Field(ge=-LARGEST_PRICE, le=LARGEST_PRICE)
    reason: Text = Field(max_length=1000)


class ScenarioFolder(_Model):
    """A folder whose tables are laid over the case's. Its settings travel among the run's overrides."""

    name: Text
    folder: AbsolutePath


class RunRequest(_Model):
    """One run of one trade date."""

    db: AbsolutePath
    """The store."""
    trade_date: date
    case: AbsolutePath | None = None
    """The case folder to read. Without one, the run uses the inputs stored for the date."""
    first: StageName = "validate"
    """Stages before this one are kept as the date's current run has them."""
    through: StageName | None = "settlement"
    """The last stage. Empty goes as far as the date's current run did, or to settlement if `first` is past that."""
    reason: Text = "run"
    requested_by: Text = Field(default_factory=current_user)
    overrides: dict[str, Any] = Field(default_factory=dict)
    """Settings that win over the case's."""
    rerun: bool = False
    """Whether the date must have been run before. That run's overrides then hold, unless overridden again."""
    clear_overrides: list[str] = Field(default_factory=list)
    """Settings whose earlier overrides a rerun gives up, or `all`."""
    conformance: list[ConformanceEntry] = Field(default_factory=list)
    keep_conformance: bool = False
    """Lay the date's earlier entries over the case's files. Stored inputs hold them anyway."""
    clear_conformance: bool = False
    """Take the date's earlier entries out, and put back the case's rows that they displaced."""
    followed_through: date | None = None
    """The last date of the rerun that this is part of. Days up to it are about to run, so are not called stale."""
    price_corrections: list[PriceCorrection] = Field(default_factory=list)
    """Added to the stored ones. With these, an empty `through` never goes further than the date's current run did."""
    force: bool = False
    """Work out every stage from `first`, even where nothing it reads has changed."""
    skip_unchanged: bool = False
    """Record no run if the date's current one already has these inputs and stages, and is not stale."""
    study: str | None = None
    """A label for runs that never become current. A study's days start from its own earlier days."""
    scenario: ScenarioFolder | None = None
    """Only a study may have one, so that a what-if never becomes a date's result."""

    @property
    def scenario_folder(self) -> Path | None:
        return self.scenario.folder if self.scenario else None

    @model_validator(mode="after")
    def _scenario_is_a_study(self) -> Self:
        if self.scenario and not (self.study and self.case and self.first == "validate"):
            raise ValueError("a scenario can be run only in a study, from a case folder and from the first stage")
        return self

    @model_validator(mode="after")
    def _keeps_or_clears(self) -> Self:
        if self.keep_conformance and self.clear_conformance:
            raise ValueError("earlier conformance can be kept or cleared, but not both")
        return self

    @model_validator(mode="after")
    def _stages_in_order(self) -> Self:
        if self.through and STAGE_NAMES.index(self.through) < STAGE_NAMES.index(self.first):
            raise ValueError(f"the last stage, {self.through}, comes before the first, {self.first}")
        return self
