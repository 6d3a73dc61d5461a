"""The real state that the tests before each hour see."""

from dataclasses import dataclass

from dame_models.arrays import Flags, Floats


@dataclass(frozen=True)
class Outlook:
    """Resources are in Fleet order and MW in each one's own direction. Loads and virtuals hold zeros."""

    first_quarter: int
    """The hour's first interval in the FMM grid."""
    mw: Floats
    """[resource]: the last binding RTD dispatch; NaN if unknown."""
    was_online: Flags
    """[resource]."""
    online: Flags
    """[resource, quarter]: the commitment plan so far; for a resource without commitment, whether it is available."""
    can_start: Flags
    """[resource, quarter]: not planned on, but real time could still have it on by then."""
    can_stop: Flags
    """[resource, quarter]: planned on, but real time could have it off."""
    min_mw: Floats
    """[resource, quarter], while online: pmin, a self-schedule or an exceptional dispatch. Negative for storage."""
    max_mw: Floats
    """[resource, quarter], while online; zero with no bid."""
    held_up_mw: Floats
    """[resource, quarter]: ancillary awards and regulation ranges that would raise injection."""
    held_down_mw: Floats
    """[resource, quarter]: those that would lower it."""
    soc_mwh: Floats
    """[resource]: state of charge; NaN if not storage."""
    import_mw: Floats
    """[area]: the last binding RTD net import; NaN if there is none yet."""
    load_mw: Floats
    """[area]: that interval's load forecast; NaN if there is none yet."""
    plant_reach_mw: tuple[Floats, Floats] | None = None
    """[resource, quarter]: the least and most that each multi-stage generator can get to, by ramps and transitions."""
