"""The IFM clears energy and ancillary services; RUC then buys rcu until physical supply reaches the forecast."""

from dame_models.day_ahead.designs import Design, ifm, ruc

DESIGN = Design(ifm(), ruc("rcu"))
