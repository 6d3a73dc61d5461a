"""The market as a service: its deployed flows, their schedules and triggers, and `dame serve`."""
