"""Wording that the importers' notes share."""


def counted(count: float, noun: str) -> str:
    plural = "" if count == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{count:,.10g} {noun}{plural}"
