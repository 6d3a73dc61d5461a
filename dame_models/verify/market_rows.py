"""One market's published rows, laid out as arrays."""

from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, Names, positions, to_array
from dame_models.day import MarketDay
from schemas.prices import PRICE_COLUMNS
from schemas.vocabulary import (
    BID_PRODUCTS,
    FLEXIBLE_RAMP,
    REGIONAL_PRODUCTS,
    RELIABILITY_CAPACITY,
    REQUIREMENT_PRODUCTS,
)

AWARDED = (*BID_PRODUCTS, *FLEXIBLE_RAMP)
NODAL = ("energy", "ren", "iru", "ird", "fru", "frd", "corrective")


class MarketRows:
    """Arrays are [resource, interval] on the market's own intervals unless they say otherwise."""

    def __init__(self, day: MarketDay, market: str) -> None:
        self.day, self.market, self.grid = day, market, day.grid(market)
        self.settings, self.fleet, self.footprint = day.settings, day.fleet, day.footprint
        self.sign = self.fleet.sign[:, None]
        self._rows: dict[str, pl.DataFrame] = {}
        self._cells: dict[str, tuple[Ints, Ints]] = {}

    def rows(self, table: str) -> pl.DataFrame:
        if table not in self._rows:
            self._rows[table] = self.day.result(table, self.market)
        return self._rows[table]

    def by_resource(self, table: str, column: str = "mw", fill: float = 0.0) -> Floats:
        return self._column(table, "resource", self.fleet.names, column, fill)

    def by_area(self, table: str, column: str, fill: float = 0.0) -> Floats:
        """[area, interval]."""
        return self._column(table, "area", self.footprint.areas, column, fill)

    def short(self, constraint: str, names: Names, scenario: str | None = None) -> Floats:
        """[name, interval]: by how much `shortfalls` says a constraint was relaxed."""
        rows = self._shortfalls.get((constraint,), pl.DataFrame())
        if scenario and rows.height:
            rows = rows.filter(pl.col("scenario") == scenario)
        return self._array(rows, "location", names, "mw", 0.0)

    def award(self, *products: str) -> Floats:
        """The sum of the products' awards."""
        return sum((self._awards[product] for product in products[1:]), self._awards[products[0]])

    def price(self, product: str, part: str = "price") -> Floats:
        """[location or region, interval]; NaN where there is no row."""
        if product == "ghg":
            # Attribution has no rows of its own. It is paid minus that part of the energy price.
            return -self.price("energy", "ghg") * (part == "price")
        return self._prices[product][PRICE_COLUMNS.index(part)]

    def own_price(self, product: str, part: str = "price") -> Floats:
        """The price where each resource stands: of its location, or of its innermost priced region. Zero if none.

        rcu is paid the ren price, and rcd its negative.
        """
        if product in RELIABILITY_CAPACITY:
            return self.own_price("ren", part) * (1 if product == "rcu" else -1)
        price = self.price(product, part)
        if product in (*NODAL, "ghg"):
            return np.nan_to_num(price[self.fleet.location])
        return np.nan_to_num(np.take_along_axis(price, self.priced_region(product), axis=0))

    def priced_region(self, product: str) -> Ints:
        """The innermost of each resource's regions that has a price."""
        region = np.zeros((len(self.fleet), self.grid.count), dtype=np.int64)
        for index, priced in enumerate(~np.isnan(self.price(product))):
            region[np.ix_(self.fleet.in_region[index], priced)] = index
        return region

    @cached_property
    def required(self) -> dict[str, Floats]:
        """[region, interval] of each product."""
        rows = self.rows("requirements")
        found = self._by_product(rows, REQUIREMENT_PRODUCTS, "region", self.footprint.regions, ("mw",), 0.0)
        return {product: mw[0] for product, mw in found.items()}

    @cached_property
    def injection(self) -> Floats:
        return self.sign * self.award("energy")

    @cached_property
    def ren(self) -> Floats:
        """The reliability schedule, as an injection."""
        return self.fleet.physical[:, None] * (self.injection + self.award("rcu") - self.award("rcd"))

    def committed_by(self, *passes: str) -> Flags:
        rows = self.rows("commitments").filter(pl.col("committed_by").is_in(passes))
        return self._array(rows, "resource", self.fleet.names, "online", 0.0) > 0

    @cached_property
    def _awards(self) -> dict[str, Floats]:
        found = self._by_product(self.rows("awards"), AWARDED, "resource", self.fleet.names, ("mw",), 0.0)
        return {product: mw[0] for product, mw in found.items()}

    @cached_property
    def _prices(self) -> dict[str, Floats]:
        rows, footprint = self.rows("prices"), self.footprint
        nodal = self._by_product(rows, NODAL, "location", footprint.locations, PRICE_COLUMNS, np.nan)
        return nodal | self._by_product(rows, REGIONAL_PRODUCTS, "location", footprint.regions, PRICE_COLUMNS, np.nan)

    @cached_property
    def _shortfalls(self) -> dict[tuple[str, ...], pl.DataFrame]:
        return self.rows("shortfalls").partition_by("constraint_name", as_dict=True)

    def _column(self, table: str, key: str, names: Names, column: str, fill: float) -> Floats:
        rows, array = self.rows(table), np.full((len(names), self.grid.count), fill, dtype=float)
        if rows.height:
            if table not in self._cells:
                self._cells[table] = positions(rows[key], names), self.grid.index(rows["interval_start"])
            values = rows[column].to_numpy()
            array[self._cells[table]] = np.where(np.isnan(values), fill, values)
        return array

    def _array(self, rows: pl.DataFrame, key: str, names: Names, column: str, fill: float) -> Floats:
        if rows.is_empty():
            return np.full((len(names), self.grid.count), fill, dtype=float)
        return to_array(rows, key, names, self.grid, column, fill)

    def _by_product(
        self,
        rows: pl.DataFrame,
        products: tuple[str, ...],
        key: str,
        names: Names,
        columns: tuple[str, ...],
        fill: float,
    ) -> dict[str, Floats]:
        """[column, name, interval] of each product."""
        array = np.full((len(products), len(columns), len(names), self.grid.count), fill, dtype=float)
        product, name = positions(rows["product"], products), positions(rows[key], names)
        kept = (product >= 0) & (name >= 0)
        values = np.column_stack([rows[column].to_numpy() for column in columns])
        array[product[kept], :, name[kept], self.grid.index(rows["interval_start"])[kept]] = values[kept]
        return dict(zip(products, array, strict=True))
