"""A made-up market whose coordinators submit files, and its intake."""

from datetime import timedelta

from tasks.case import read_case
from tasks.intake.office import Intake
from tests.markets import SHORT_HORIZONS, Market
from tests.runs import DAY, NEXT_DAY, Desk

WHOLE_DAY = f"{DAY}T00:00,{NEXT_DAY}T00:00"
EVE = DAY - timedelta(days=1)


def two_coordinators(**settings):
    """ACME's G1 has no bid of its own, so BOLT's G2 serves CITY's 80 MW at $30."""
    market = Market(**SHORT_HORIZONS | {"interval_minutes": 60, "submission_quiet_s": 0} | settings)
    market.unit("G1", 100, sc="ACME").unit("W", 50, kind="ver", sc="ACME").unit("IMP", 50, kind="import", sc="ACME")
    return market.unit("G2", 100, 30, sc="BOLT").load(80, sc="CITY")


def bid(price, resource="G1", span=WHOLE_DAY, market=""):
    return f"resource,product,mw,price,start,end,market\n{resource},energy,100,{price},{span},{market}\n"


def meter(mw, resource="L", span=WHOLE_DAY):
    return f"resource,mw,start,end\n{resource},{mw},{span}\n"


class Drops(Desk):
    def __init__(self, folder, market=None):
        self.market = market or two_coordinators()
        super().__init__(folder, self.market)
        self.intake = Intake(self.case, self.db)

    def drop(self, sc, name, text):
        path = self.case / "submissions" / sc / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def receive(self, at, quiet_s=0):
        self.intake.receiver.look(lambda: self.market.time(at), quiet_s, is_stated=True)

    def take(self, at="-15:00"):
        """The verdicts on what is new, at 09:00 on the day before unless told otherwise."""
        return self.intake.run_once(lambda: self.market.time(at), 0, is_stated=True)

    def submit(self, sc, name, text, at="-15:00"):
        self.drop(sc, name, text)
        (verdict,) = self.take(at)
        return verdict

    def receipts(self, sc):
        return [path.read_text() for path in sorted((self.case / "submissions" / sc / "receipts").glob("[!.]*"))]

    def prices_of(self, resource="G1"):
        return read_case(self.case)["bids"].filter(resource=resource).sort("known_at")["price"].to_list()

    def day_ahead_price(self):
        return self.value("SELECT DISTINCT price FROM prices WHERE market = 'dam' AND product = 'energy'")
