from tests.markets import Market


def test_ruc_does_not_start_a_block_unit_that_bid_no_rcu_where_others_did():
    market = Market(design="sequential", interval_minutes=60).unit("G", 100, 20).bid("G", "rcu", (100, 5))
    market.unit("BLOCK", 60, 90, pmin_mw=60, min_load_cost_per_h=3000, start_time_min=120).load(80, forecast=150)
    day = market.run("day_ahead")
    assert (day.award("G", "rcu"), day.award("BLOCK", "rcu")) == (20, 0)
    assert day.table("shortfalls", "00:00", constraint_name="reliability_short")["mw"].to_list() == [50]


def test_ruc_starts_a_block_unit_on_the_offer_that_the_rules_imply():
    market = Market(design="sequential", interval_minutes=60).unit("G", 100, 20)
    market.unit("BLOCK", 60, 90, pmin_mw=60, min_load_cost_per_h=3000, start_time_min=120).load(80, forecast=150)
    day = market.run("day_ahead")
    assert (day.award("G", "rcu"), day.award("BLOCK", "rcu")) == (10, 60)
