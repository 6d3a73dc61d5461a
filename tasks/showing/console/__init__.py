"""The console's pages and data, read from a store. `flows.console` serves them."""
