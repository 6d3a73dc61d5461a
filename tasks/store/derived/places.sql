-- Each resource's area and zone. One at a LAP lies where the LAP's heaviest node does.
SELECT trade_date, run_id, r.resource, r.sc, r.kind, r.technology, a.role = 'eim' AS in_eim, a.ghg, n.zone,
    CASE WHEN r.kind NOT IN ({virtual_kinds}) THEN area END AS area
FROM {inputs}.resources r
JOIN (
    SELECT trade_date, run_id, location AS node, area, zone
    FROM (SELECT trade_date, run_id, node AS own, unnest([node, lap]) AS location, area, zone, load_share FROM {inputs}.nodes)
    QUALIFY row_number() OVER (PARTITION BY trade_date, run_id, location ORDER BY own = location DESC, load_share DESC, own) = 1
) n USING (trade_date, run_id, node)
JOIN {inputs}.areas a USING (trade_date, run_id, area)
