"""Prefect flows, their deployments and the `dame` command."""
