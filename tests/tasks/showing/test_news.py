from tasks.showing.news import news
from tests.runs import three_units


def test_the_summary_tells_of_surprises_and_entries_but_not_of_planned_rows():
    market = three_units().add("outages", name="G2", start="08:00").add("conformance", area="ISO", mw=9, reason="ace")
    assert news(market.day()) == []
    market.add("outages", name="G3", start="10:00", known_at="09:57")
    market.add("outages", name="G1", start="10:00", known_at="10:30")
    entry = {"start": "10:05", "end": "10:35", "entered_by": "night desk", "entered_at": market.time("10:02")}
    for scope in ("rt", "rtd"):
        market.add("conformance", area="ISO", mw=80, reason="outage", market=scope, known_at="10:02", **entry)
    assert news(market.day()) == [
        ("Surprises", "G1 out from 10:00, which the market learnt at 10:30"),
        (
            "Operator entries",
            "conformance of +80 MW in ISO (outage) from 10:05 to 10:35, entered at 10:02 by night desk",
        ),
    ]
