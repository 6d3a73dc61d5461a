"""Reading a sufficiency test's result."""


def verdict(outcome, test, direction="up", area="ISO", at="00:00"):
    """The MW required, the MW available, and whether it passed."""
    row = outcome.table("sufficiency", at, test=test, direction=direction, area=area)
    return round(row["required_mw"].item(), 2), round(row["available_mw"].item(), 2), row["passed"].item()
