"""Settlement: a day's awards, prices and meters turned into a ledger that sums to zero."""

from dame_models.settlement.charges import CHARGES, charges_markdown
from dame_models.settlement.ledger import settle

__all__ = ["CHARGES", "charges_markdown", "settle"]
