"""One market run: the scheduling run, the pricing run, and the tables they publish."""
