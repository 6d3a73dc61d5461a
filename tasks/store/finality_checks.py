"""Checking that invoices, locks and reverts did what they should. Their hashes show only that they were not edited."""

from collections.abc import Iterator

from tasks.store.connection import Connection

_LISTED = 20

# Each query gives one fault to a row.
_CHECKS = (
    """
    SELECT format('the invoices of issue {} sum to {}, not to zero', issue_id, sum(amount)::TEXT)
    FROM stored.invoices GROUP BY issue_id HAVING sum(amount) <> 0""",
    """
    SELECT format('invoice {} is not the sum of its lines', invoice_id) FROM stored.invoices i FULL JOIN (
        SELECT invoice_id, sum(ledger_amount) AS ledger_amount, sum(billed_before) AS billed_before,
            sum(amount) AS amount
        FROM stored.invoice_lines GROUP BY invoice_id
    ) l USING (invoice_id)
    WHERE (i.ledger_amount, i.billed_before, i.amount) IS DISTINCT FROM (l.ledger_amount, l.billed_before, l.amount)""",
    """
    SELECT DISTINCT format('invoice {} misstates what was billed before it for {}', invoice_id, trade_date)
    FROM stored.invoice_lines
    QUALIFY billed_before + amount <> ledger_amount
        OR sum(amount) OVER (PARTITION BY sc, trade_date, charge ORDER BY invoice_id) <> ledger_amount""",
    """
    WITH billed AS (SELECT DISTINCT issue_id, run_id FROM stored.invoice_lines),
    due AS (
        SELECT run_id, sc, charge, sum(amount) AS amount FROM history.ledger
        WHERE run_id IN (SELECT run_id FROM billed) GROUP BY ALL
    )
    SELECT DISTINCT format('after issue {}, what {} was billed is not its ledger in run {}', issue_id, sc, run_id)
    FROM (
        SELECT b.issue_id, b.run_id, l.sc, l.charge, l.amount
        FROM billed b JOIN stored.run_starts s USING (run_id)
        JOIN stored.invoice_lines l ON l.trade_date = s.trade_date AND l.issue_id <= b.issue_id
        UNION ALL SELECT issue_id, run_id, sc, charge, -amount FROM billed JOIN due USING (run_id)
    ) GROUP BY issue_id, run_id, sc, charge HAVING sum(amount) <> 0""",
    """
    SELECT format('run {} changed {} while it was locked', r.run_id, r.trade_date)
    FROM runs r JOIN stored.journal j ON j.run_id = r.run_id AND j.step = 'end'
    ASOF JOIN (
        SELECT entry, locked_through FROM stored.locks JOIN stored.journal ON step = 'lock ' || lock_id
    ) k ON j.entry > k.entry
    WHERE r.status IN ('completed', 'stale') AND r.study IS NULL AND r.trade_date <= k.locked_through""",
    """
    WITH held AS (SELECT run_id, list((stage, output_hash) ORDER BY stage) AS stages FROM stored.stage_runs GROUP BY 1)
    SELECT format('run {} does not hold the results of run {}, to which it reverted', r.run_id, r.reverted_to)
    FROM stored.run_starts r LEFT JOIN held own ON own.run_id = r.run_id
    LEFT JOIN held earlier ON earlier.run_id = r.reverted_to
    WHERE r.reverted_to IS NOT NULL AND own.stages IS DISTINCT FROM earlier.stages""",
)


def audit_finality(connection: Connection) -> Iterator[str]:
    for check in _CHECKS:
        yield from (fault for (fault,) in connection.execute(f"FROM ({check}) ORDER BY 1 LIMIT {_LISTED}").fetchall())
