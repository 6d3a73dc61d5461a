"""Real time as it happens: a day's inputs, steps and episodes. The clock that drives them is in `flows/live`."""
