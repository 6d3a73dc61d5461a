SELECT trade_date, run_id, resource, p.sc,
    coalesce(l.revenue, 0)::{money} AS revenue,
    coalesce(b.cost, 0)::{money} AS bid_cost,
    (coalesce(l.revenue, 0) - coalesce(b.cost, 0))::{money} AS margin,
    p.area, p.kind, p.technology
FROM ({places}) p
SEMI JOIN (FROM stored.stage_runs WHERE stage = 'settlement') USING (trade_date, run_id)
LEFT JOIN (
    SELECT trade_date, run_id, resource, -sum(amount) AS revenue
    FROM {results}.ledger GROUP BY trade_date, run_id, resource
) l USING (trade_date, run_id, resource)
LEFT JOIN (
    -- Summed as decimals, so that the order of the lines cannot move a cent.
    SELECT trade_date, run_id, resource, round(sum(cost::DECIMAL(18, 6)), 2) AS cost
    FROM {results}.bid_costs GROUP BY trade_date, run_id, resource
) b USING (trade_date, run_id, resource)
