"""`dame demo`."""

from shlex import quote

import typer

from flows.cli.options import DEFAULT_DB, Db

app = typer.Typer()


@app.command()
def demo(db: Db = DEFAULT_DB) -> None:
    """Run a real RTS-GMLC trade day from start to finish. Its case is written to `demo-case`, beside the store."""
    from flows.command.terminal import point_to_results, running

    with running() as run_all:
        from tasks.importers.rts_gmlc import DEMO_NOTE, write_demo_case
        from tasks.running.request import RunRequest

        folder = db.with_name("demo-case")
        trade_date = write_demo_case(folder)
        print(DEMO_NOTE, flush=True)
        [run_id] = run_all([RunRequest(db=db, trade_date=trade_date, case=folder, reason="demo")])
    from tasks.showing.report import write_report

    point_to_results(db)
    print(f"Open the day's report in a browser: {write_report(db, run_id)}")
    command = "dame console" + ("" if db == DEFAULT_DB else f" --db {quote(str(db))}")
    print(f"To follow any node, unit or dollar, run `{command}` and open http://127.0.0.1:4201")
