-- The bid that holds in each interval is found by the rules in dame_models/market_data. Times are in microseconds.
-- Every join names the date and the run, so that a filter on either reaches the stored rows.
-- Commitments are read afresh for each use, since DuckDB would fill a shared WITH clause with every date's.
WITH clocks AS (
    SELECT trade_date, run_id,
        epoch_us(timezone(settings ->> 'timezone', trade_date::TIMESTAMP)) AS midnight,
        epoch_us(timezone(settings ->> 'timezone', trade_date - 1 + (settings ->> 'day_ahead_close')::TIME)) AS dam_close,
        (settings ->> 'interval_minutes')::BIGINT * 60000000 AS dam_length,
        ((settings ->> 'real_time_lead_s')::DOUBLE * 1000000)::BIGINT AS lead_time,
        ((settings ->> 'real_time_close_min')::DOUBLE * 60000000)::BIGINT AS gate_time
    FROM stored.run_starts
),
updates AS (
    SELECT trade_date, run_id, resource, configuration,
        arg_max(pmin_mw, precedence) AS pmin_mw,
        arg_max(pmax_mw, precedence) AS pmax_mw,
        arg_max(min_load_cost_per_h, precedence) AS min_load_cost_per_h
    FROM (
        SELECT u.*, k.midnight,
            coalesce(epoch_us(u.start), -{forever}) AS starts,
            coalesce(epoch_us(u."end"), {forever}) AS ends,
            [coalesce(epoch_us(u.known_at), -{forever}), starts - ends, starts] AS precedence
        FROM {inputs}.resource_updates u JOIN clocks k USING (trade_date, run_id)
        WHERE u.known_at IS NULL OR epoch_us(u.known_at) <= k.dam_close
    )
    WHERE starts <= midnight AND midnight < ends
    GROUP BY trade_date, run_id, resource, configuration
),
-- One row for each physical resource, or for each configuration of a multi-stage generator.
modes AS (
    SELECT trade_date, run_id, resource, c.configuration,
        CASE WHEN r.kind = 'export' THEN -1 ELSE 1 END AS direction,
        coalesce(cu.pmin_mw, c.pmin_mw, ru.pmin_mw, r.pmin_mw, 0) AS pmin_mw,
        coalesce(cu.pmax_mw, c.pmax_mw) AS cap_mw,
        coalesce(cu.min_load_cost_per_h, c.min_load_cost_per_h, ru.min_load_cost_per_h, r.min_load_cost_per_h, 0)
            AS min_load_cost_per_h
    FROM {inputs}.resources r
    LEFT JOIN {inputs}.configurations c USING (trade_date, run_id, resource)
    LEFT JOIN updates cu USING (trade_date, run_id, resource, configuration)
    LEFT JOIN (FROM updates WHERE configuration IS NULL) ru USING (trade_date, run_id, resource)
    WHERE r.kind IN ({physical_kinds})
),
-- Bids as RTD could read them, and as the day-ahead market did. The second kind fills a missing real-time bid.
bid_rows AS (
    SELECT trade_date, run_id, b.resource, b.product, b.configuration, b.mw, b.price, m.bid_market,
        epoch_us(b.known_at) AS known,
        coalesce(epoch_us(b.start), -{forever}) AS starts,
        coalesce(epoch_us(b."end"), {forever}) AS ends,
        k.midnight + ceil((known + k.gate_time - k.midnight) / 3600000000)::BIGINT * 3600000000 AS first_open_hour,
        CASE WHEN m.bid_market = 'dam' THEN starts ELSE greatest(starts, known + k.lead_time, first_open_hour) END
            AS read_from,
        CASE WHEN b.market IS NULL THEN 0 WHEN b.market = 'rt' THEN 1 ELSE 2 END AS specificity
    FROM {inputs}.bids b
    JOIN clocks k USING (trade_date, run_id)
    CROSS JOIN (SELECT unnest(['dam', 'rtd']) AS bid_market) m
    WHERE b.product IN ('energy', 'ghg') AND CASE
        WHEN m.bid_market = 'rtd' THEN coalesce(b.market, 'rt') IN ('rt', 'rtd')
        ELSE coalesce(b.market, 'dam') = 'dam' AND coalesce(epoch_us(b.known_at) <= k.dam_close, true)
    END
),
-- The stretches of time in which none of a resource's curves begins or ends.
spells AS (
    SELECT *, lead(since) OVER (PARTITION BY trade_date, run_id, resource, product, bid_market ORDER BY since) AS till
    FROM (
        SELECT DISTINCT trade_date, run_id, resource, product, bid_market, unnest([read_from, ends]) AS since
        FROM bid_rows
    )
),
in_force AS (
    SELECT trade_date, run_id, resource, product, bid_market, s.since, s.till, m.configuration, m.direction, b.mw, b.price,
        CASE WHEN product = 'energy' THEN m.pmin_mw ELSE 0 END AS base_mw,
        CASE WHEN product = 'energy' THEN m.cap_mw END AS cap_mw,
        CASE WHEN b.price IS NULL THEN greatest(b.mw, CASE WHEN b.configuration IS NOT NULL THEN m.pmin_mw END) END
            AS self_mw
    FROM spells s
    JOIN bid_rows b USING (trade_date, run_id, resource, product, bid_market)
    JOIN modes m USING (trade_date, run_id, resource)
    WHERE b.read_from <= s.since AND s.since < b.ends AND (b.configuration IS NULL OR b.configuration = m.configuration)
    QUALIFY rank() OVER (
        PARTITION BY trade_date, run_id, resource, product, bid_market, s.since, m.configuration
        ORDER BY b.configuration IS NULL, b.specificity DESC, b.known DESC NULLS LAST, b.ends - b.starts, b.starts DESC
    ) = 1
),
-- A self-schedule is the whole plant's, whichever configuration's curve states it.
steps AS (
    SELECT trade_date, run_id, resource, product, bid_market, since, till, configuration, direction, price,
        greatest(
            base_mw,
            max(self_mw) OVER (PARTITION BY trade_date, run_id, resource, product, bid_market, since),
            lag(mw) OVER (
                PARTITION BY trade_date, run_id, resource, product, bid_market, since, configuration ORDER BY mw, price
            )
        ) AS from_mw,
        least(mw, cap_mw) AS to_mw
    FROM in_force
),
delivered AS (
    SELECT trade_date, run_id, interval_start, resource, 'energy' AS product, m.metered_mw AS mw, f.mw AS filled_mw
    FROM {results}.settled_meters m
    LEFT JOIN (FROM {results}.filled_bids WHERE market = 'rtd') f USING (trade_date, run_id, interval_start, resource)
    WHERE m.metered_mw <> 0
    UNION ALL
    SELECT trade_date, run_id, interval_start, resource, product, mw, NULL
    FROM {results}.awards WHERE market = 'rtd' AND product = 'ghg'
),
to_price AS (
    SELECT d.*, c.configuration,
        CASE WHEN d.filled_mw IS NULL THEN 'rtd' ELSE 'dam' END AS bid_market,
        epoch_us(d.interval_start)
            - CASE WHEN d.filled_mw IS NULL THEN 0 ELSE (epoch_us(d.interval_start) - k.midnight) % k.dam_length END
            AS read_at
    FROM delivered d
    JOIN clocks k USING (trade_date, run_id)
    LEFT JOIN (FROM {results}.commitments WHERE market = 'rtd' AND configuration IS NOT NULL) c
        USING (trade_date, run_id, interval_start, resource)
),
undelivered AS (
    SELECT trade_date, run_id, interval_start, resource, a.mw AS dispatched_mw
    FROM {results}.settled_meters m JOIN {results}.awards a USING (trade_date, run_id, interval_start, resource)
    WHERE m.metered_mw <= 0 AND a.market = 'rtd' AND a.product = 'energy' AND a.mw > 0.0001
),
lines AS (
    -- The part of each step that lies between zero and the meter. It is negative for charging and for an export.
    SELECT trade_date, run_id, d.interval_start, resource, product AS item, d.configuration, bid_market,
        s.direction * (
            greatest(s.from_mw, least(d.mw, s.to_mw, d.filled_mw)) - greatest(s.from_mw, least(0, s.to_mw, d.filled_mw))
        ) / 12 AS quantity,
        s.price
    FROM to_price d JOIN steps s USING (trade_date, run_id, resource, product, bid_market)
    WHERE s.since <= d.read_at AND d.read_at < s.till AND s.configuration IS NOT DISTINCT FROM d.configuration
    UNION ALL
    SELECT trade_date, run_id, interval_start, resource, 'min_load', c.configuration, NULL, 1 / 12, m.min_load_cost_per_h
    FROM {results}.commitments c
    JOIN modes m USING (trade_date, run_id, resource)
    -- DuckDB carries no filter into the right side of an ANTI JOIN, which would then read every date.
    LEFT JOIN undelivered u USING (trade_date, run_id, interval_start, resource)
    WHERE c.market = 'rtd' AND c.online AND u.dispatched_mw IS NULL AND m.configuration IS NOT DISTINCT FROM c.configuration
    UNION ALL
    SELECT trade_date, run_id, interval_start, resource, unnest(['start', 'stop', 'transition']), configuration, NULL, 1,
        unnest([start_cost, stop_cost, transition_cost])
    FROM {results}.commitments WHERE market = 'rtd' AND (start_cost <> 0 OR stop_cost <> 0 OR transition_cost <> 0)
)
SELECT trade_date, run_id, interval_start, resource, item, configuration, bid_market, quantity, price,
    quantity * price AS cost
FROM lines
SEMI JOIN (FROM stored.stage_runs WHERE stage = 'settlement') USING (trade_date, run_id)
WHERE quantity <> 0 AND price <> 0
