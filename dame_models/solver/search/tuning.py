"""Every constant that steers the commitment search. They affect its speed and where within the gap it ends."""

# Kinds of market

FEW_UNITS = 10
"""A market with no more units than this is small, unless it has more than `STANDARD_COLUMNS`."""
STANDARD_COLUMNS = 50_000
"""`mip_node_limit` is for a model of this size. A smaller one gets as many more nodes as cost the same."""
SMALL_SHARE_OF_GAP = 0.01
"""A market small enough to check by hand is searched well past its gap, since that costs next to nothing."""
QUICK_COLUMNS = 5000
"""In a larger model with losses, 30 warm nodes take longer than HiGHS's own search needs to close the gap."""
MANY_STATUSES = 2500
"""With this many open statuses, decomposition is the quickest way to the relaxation."""
HUGE_STATUSES = 6000
"""With this many, decomposition usually takes the relaxation's place."""

# Decomposition

MOST_JOINING_ROWS = 400
"""With more, the master program takes longer than the whole one would."""
COLUMNS_PER_PIECE = 6000
"""A simplex step in a program this small costs about a hundredth of one in the whole."""
DECOMPOSITION_ROUNDS = 60
DECOMPOSED_SHARE_OF_GAP = 0.2
LEAST_DECOMPOSED_GAP = 5e-4
MOST_DECOMPOSED_GAP = 4e-3
FIRST_BOX = 0.25
"""Left alone, the master's duals swing between extremes. They are held in a box about the best prices so far.

This is the box's first half-width, as a share of the opening price."""
LEAST_BOX = 0.02
BOX_WIDENING = 1.5
BOX_NARROWING = 0.7
PRICE_STEP = 0.5
"""How far the next trial prices go from the best so far toward the master's duals."""

# Cuts

CUT_ROUNDS = 3
LEAST_CUT_VIOLATION = 0.05
MOST_UNITS_NEEDED = 6
"""Rounding changes little where a requirement takes more units than this."""

# Seeds from an hourly model

WORTH_SEEDING_CELLS = 3000
"""A 15-minute market with fewer energy bids than this, counted by interval, is quick enough without a seed."""
SEED_SHARE_OF_GAP = 0.4
"""The hourly commitment costs a little more at 15 minutes, so it aims well inside the gap."""
CAUTIOUS_RAMPING_SHARE = 0.5
"""Forecasts that step on the hour leave less time to ramp than an hourly model supposes."""
QUICK_SEEDS = 2
"""The first hourly commitment and the cautious one. Later seeds take long to find and seldom gain much."""

# Dives

FIRST_ROUNDING_SHARE = 0.8
"""The first batch rounded up holds the statuses that are at least this share of the largest fraction, or of a half."""
ROUNDING_SHARE_STEP = 0.25
SPELLS_WEIGHED = 40
SPELL_SPREAD = 0.1
"""Neighbouring statuses belong to one spell if their fractions differ by no more than this."""
SLIGHT_SHARE_OF_GAP = 0.01
"""If turning a spell on costs no more than this, turning it off is not tried."""
BACKTRACKS = 3

# Searches of a neighbourhood

WINDOW_INTERVALS = 14
WINDOW_MARGIN = 2
"""Dispatch is free for this many intervals on each side of a window."""
MOST_WINDOWS = 12
NEIGHBOURHOOD_SHARE_OF_GAP = 0.1
NEIGHBOURHOOD_OPTIONS = {
    "mip_max_nodes": 200,
    "mip_rel_gap": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    # These search parts of the part, and take several times as long as branching on all of it.
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""HiGHS's options. A neighbourhood is small and soon left, so nothing is spent on preparing for a long search."""

# Branching

PROBED_NODES = 12
GAPS_IN_REACH = 2.3
"""Probing is tried within this multiple of the gap. A dozen branchings have lifted the bound by up to 1.3%."""
WARM_NODES = 30
NODES_PER_DIVE = 10
SOLVER_SHARE_OF_GAP = 0.99
"""A MIP solver is asked for a little less than the gap, so that rounding cannot leave its answer outside."""
