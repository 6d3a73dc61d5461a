"""The market as a service: its deployed flows, their schedules and triggers, and `dame serve`."""

import os

from flows.command.loading import spare_the_collector

# Prefect starts a process for each run of a deployment, and this is the first code of ours that it loads.
if "PREFECT__FLOW_RUN_ID" in os.environ:
    spare_the_collector()
