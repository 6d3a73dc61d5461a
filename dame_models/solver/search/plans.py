"""The steps that each kind of market takes, in order. A search stops as soon as it is within its gap."""

from dame_models.solver.search.branching import branch_and_bound, branch_and_cut, probe, pyomo_solver
from dame_models.solver.search.diving import backtrack, rounding_dive, strong_dive
from dame_models.solver.search.neighbourhoods import fix_and_optimise, rens
from dame_models.solver.search.root import later_seeds, mir_cuts, next_seed, price_seed, relax, sift
from dame_models.solver.search.state import Step

ROLLING: list[Step] = [relax, rounding_dive, strong_dive, backtrack, branch_and_bound, branch_and_cut]
"""STUC, FMM and RTD. They take no cuts, since a rolling model's rows outlive the run."""

SMALL: list[Step] = [
    relax,
    mir_cuts,
    next_seed,
    rounding_dive,
    strong_dive,
    backtrack,
    branch_and_bound,
    branch_and_cut,
]

LARGE: list[Step] = [
    price_seed,
    relax,
    mir_cuts,
    next_seed,
    rounding_dive,
    rens,
    later_seeds,
    probe,
    strong_dive,
    # A dive that leaves a gap has usually gone wrong in a few hours, which branching is slow to find.
    fix_and_optimise,
    backtrack,
    branch_and_bound,
    branch_and_cut,
]

HUGE: list[Step] = [price_seed, sift, mir_cuts, rounding_dive, rens, fix_and_optimise, *LARGE[1:]]
"""The whole relaxation is a last resort."""

SMALL_AGAIN: list[Step] = [relax, mir_cuts, next_seed, rounding_dive, branch_and_cut]
"""A small market with a long horizon, searched again after its losses moved. The dives would find what they found."""

BY_PYOMO: list[Step] = [relax, pyomo_solver]
"""The relaxation comes first because it finds most of the line limits that the solver will need."""

PROOFS: set[Step] = {probe, branch_and_bound, branch_and_cut}
"""The steps whose time goes mostly into lifting the bound."""

SEEDS_AFTER: set[Step] = {rounding_dive, rens, strong_dive, fix_and_optimise, backtrack}
"""The steps after which an hourly search hands its best commitment to the 15-minute one."""
