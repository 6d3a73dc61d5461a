"""What the `dame` command needs around a flow: a temporary Prefect server and a terminal."""
