WITH places AS ({places}),
lines AS (FROM {results}.ledger),
-- Each quarter-hour that a line covers, in microseconds. A 5-minute line lies within one.
spread AS (
    SELECT *, greatest(interval_minutes // 15, 1) AS quarters,
        unnest(range(
            epoch_us(interval_start) // 900000000 * 900000000,
            epoch_us(interval_start) + interval_minutes * 60000000,
            900000000
        )) AS quarter
    FROM lines
    WHERE resource IS NULL OR charge = 'price_correction_make_whole'
),
demand AS (
    SELECT trade_date, run_id, d.sc, epoch_us(interval_start) AS quarter, resource, area, p.zone, p.in_eim, p.ghg, d.demand_mwh,
        penalised.interval_start IS NOT NULL AS penalised
    FROM {results}.measured_demand d
    JOIN places p USING (trade_date, run_id, resource)
    LEFT JOIN (
        SELECT DISTINCT trade_date, run_id, interval_start, area
        FROM lines JOIN places USING (trade_date, run_id, resource) WHERE charge = 'scheduling_penalty'
    ) penalised USING (trade_date, run_id, interval_start, area)
),
made_whole AS (
    SELECT trade_date, run_id, quarter, resource, sum(-quantity / quarters) AS whole_mwh
    FROM spread WHERE resource IS NOT NULL GROUP BY trade_date, run_id, quarter, resource
),
-- The measured demand that bore each pool, by the rules of settlement.
pool_weights AS (
    SELECT trade_date, run_id, l.interval_start, sc, l.charge, item, d.area,
        sum(greatest(d.demand_mwh - CASE WHEN l.charge = 'price_correction_cost' THEN coalesce(w.whole_mwh, 0) ELSE 0 END, 0))
            AS weight
    FROM (FROM spread WHERE resource IS NULL AND charge NOT IN ('crr', 'trade') AND NOT ends_with(charge, '_tier1')) l
    JOIN demand d USING (trade_date, run_id, sc, quarter)
    LEFT JOIN made_whole w
        ON w.trade_date = d.trade_date AND w.run_id = d.run_id AND w.quarter = d.quarter AND w.resource = d.resource
    WHERE CASE
        WHEN l.charge IN ('bid_cost_recovery_cost', 'price_correction_cost') THEN l.item <> 'dam' OR NOT d.in_eim
        WHEN l.item IS NOT NULL THEN l.item IN (d.area, d.zone)
        WHEN l.charge = 'scheduling_penalty_credit' THEN NOT d.penalised
        WHEN l.charge = 'dam_ghg_offset' THEN d.ghg AND NOT d.in_eim
        WHEN l.charge = 'rt_ghg_offset' THEN d.ghg
        WHEN l.charge IN ('movement_cost', 'fru_cost', 'frd_cost', 'rt_congestion_offset', 'transfer_offset', 'rounding')
            THEN true
        ELSE NOT d.in_eim
    END
    GROUP BY trade_date, run_id, l.interval_start, sc, l.charge, item, d.area
),
-- What each resource took beyond its day-ahead award, or fell short of it: a load by its meter, others by FMM's award.
movements AS (
    SELECT trade_date, run_id, resource, epoch_us(interval_start) // 900000000 * 900000000 AS quarter,
        metered_mw / 12 AS metered_mwh, 0 AS fmm_mwh, 0 AS dam_mwh
    FROM {results}.settled_meters
    UNION ALL
    SELECT trade_date, run_id, resource,
        unnest(range(
            epoch_us(interval_start),
            epoch_us(interval_start) + CASE WHEN market = 'dam' THEN (settings ->> 'interval_minutes')::BIGINT ELSE 15 END * 60000000,
            900000000
        )),
        0, CASE WHEN market = 'fmm' THEN mw / 4 ELSE 0 END, CASE WHEN market = 'dam' THEN mw / 4 ELSE 0 END
    FROM {results}.awards JOIN stored.run_starts USING (trade_date, run_id)
    WHERE product = 'energy' AND market <> 'rtd'
),
deviations AS (
    SELECT trade_date, run_id, sc, quarter, area,
        sum(CASE WHEN kind = 'load' THEN metered_mwh - dam_mwh ELSE 0 END) AS load_mwh,
        sum(CASE kind WHEN 'virtual_supply' THEN dam_mwh WHEN 'virtual_demand' THEN -dam_mwh ELSE 0 END) AS virtual_mwh,
        sum(CASE WHEN kind = 'export' THEN fmm_mwh - dam_mwh ELSE dam_mwh - fmm_mwh END)
            FILTER (kind IN ({physical_kinds})) AS physical_mwh
    FROM movements JOIN places USING (trade_date, run_id, resource)
    WHERE NOT in_eim
    GROUP BY trade_date, run_id, sc, quarter, area
),
-- A tier 1 line's quantity is a net deviation. What loads and virtuals leave unexplained is the physical resources'.
tier_parts AS (
    SELECT trade_date, run_id, l.interval_start, sc, l.charge, l.item, d.area, d.physical_mwh,
        CASE WHEN l.charge IN ('iru_tier1', 'rcu_tier1') THEN 1 ELSE -1 END AS direction,
        l.charge IN ('iru_tier1', 'ird_tier1') AS for_reserve,
        direction * (d.load_mwh + CASE WHEN for_reserve THEN d.virtual_mwh ELSE 0 END) AS own_mwh,
        l.quantity - sum(own_mwh) OVER (PARTITION BY trade_date, run_id, l.interval_start, sc, l.charge) AS rest_mwh
    FROM (FROM spread WHERE ends_with(charge, '_tier1')) l JOIN deviations d USING (trade_date, run_id, sc, quarter)
),
-- For reliability capacity, that rest is the virtuals'. The tiny weight shares it evenly if nothing else decides.
tier_weights AS (
    SELECT trade_date, run_id, interval_start, sc, charge, item, area,
        own_mwh + coalesce(rest_mwh * share / sum(share) OVER (PARTITION BY trade_date, run_id, interval_start, sc, charge), 0)
            AS weight
    FROM (
        SELECT *, CASE
            WHEN NOT for_reserve THEN CASE WHEN area IS NULL THEN 1 END
            WHEN physical_mwh IS NOT NULL THEN greatest(sign(rest_mwh) * direction * physical_mwh, 1e-9)
        END AS share
        FROM tier_parts
    )
),
-- Rounding the running total keeps a line's parts in whole cents that add up to it.
shares AS (
    SELECT *, sum(weight) OVER (line ORDER BY area NULLS LAST) / sum(weight) OVER line AS reached
    FROM (FROM pool_weights UNION ALL FROM tier_weights)
    WHERE weight > 1e-7
    WINDOW line AS (PARTITION BY trade_date, run_id, interval_start, sc, charge, item)
),
shared AS (
    SELECT l.trade_date, l.run_id, l.interval_start, l.sc, l.resource, l.charge, l.item, s.area, s.weight,
        coalesce((l.amount * s.reached)::{money}, l.amount) AS running
    FROM lines l
    LEFT JOIN shares s
        ON s.trade_date = l.trade_date AND s.run_id = l.run_id AND s.interval_start = l.interval_start
        AND s.sc = l.sc AND s.charge = l.charge AND s.item IS NOT DISTINCT FROM l.item
    WHERE l.resource IS NULL
)
SELECT trade_date, run_id, l.interval_start, l.sc, resource, l.charge, l.item, p.area, NULL::DOUBLE AS basis_mwh, l.amount
FROM lines l LEFT JOIN places p USING (trade_date, run_id, resource)
WHERE l.resource IS NOT NULL
UNION ALL
SELECT trade_date, run_id, interval_start, sc, resource, charge, item, area, weight,
    (running - coalesce(lag(running) OVER (
        PARTITION BY trade_date, run_id, interval_start, sc, charge, item ORDER BY area NULLS LAST
    ), 0))::{money}
FROM shared
