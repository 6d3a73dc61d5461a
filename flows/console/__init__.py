"""The console's web server. Its pages are in `tasks.showing.console`."""
