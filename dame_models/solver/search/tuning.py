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
"""With this many open statuses, sifting is the quickest way to the relaxation."""

# Sifting

COLUMNS_PER_PIECE = 6000
"""A simplex step in a program this small costs about a hundredth of one in the whole."""
CORE_WINDOW_INTERVALS = 8
"""A new core is first solved this many intervals at a time. That is quicker than using the last core's basis."""
OPENING_MARKUP = 1.2
"""The first statuses are those that pay at this multiple of the merit-order price, which leaves units for reserve."""
SIFTING_ROUNDS = 25
SIFTED_SHARE_OF_GAP = 0.1
"""Sifting ends when its relaxation is this near to its bound."""
LEAST_FREED_UNITS = 10
FREED_SHARE_OF_UNITS = 0.1

# Cuts

CUT_ROUNDS = 3
LEAST_CUT_VIOLATION = 0.05
LEAST_LINE_CUT_MW = 1.0
MOST_UNITS_NEEDED = 6
"""Rounding changes little where a requirement takes more units than this."""

# Seeds from an hourly model

WORTH_SEEDING_CELLS = 3000
"""A 15-minute market with fewer energy bids than this, counted by interval, is quick enough without a seed."""
SEED_SHARE_OF_GAP = 0.4
"""The hourly commitment costs a little more at 15 minutes, so it aims well inside the gap."""

# Dives

FIRST_ROUNDING_SHARE = 0.8
"""The first batch rounded up holds the statuses that are at least this share of the largest fraction, or of a half."""
ROUNDING_SHARE_STEP = 0.25
BLAMED_SHARE = 0.5
"""If rounding overloads a line, the units that add this share of what the dearest adds are tried off instead."""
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
