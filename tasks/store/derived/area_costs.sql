SELECT trade_date, run_id, area,
    sum(bid_cost)::{money} AS bid_cost,
    sum(amount)::{money} AS net_payments,
    sum(bid_cost + amount)::{money} AS net_cost
FROM (
    SELECT trade_date, run_id, area, bid_cost, 0 AS amount FROM {results}.margins
    UNION ALL
    SELECT trade_date, run_id, area, 0, amount FROM {results}.area_charges
    UNION ALL
    -- An area with nothing in it still has its row.
    SELECT trade_date, run_id, area, 0, 0 FROM {inputs}.areas
    SEMI JOIN (FROM stored.stage_runs WHERE stage = 'settlement') USING (trade_date, run_id)
)
GROUP BY trade_date, run_id, area
