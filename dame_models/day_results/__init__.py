"""A day's results so far, read back as the arrays and curves that later stages start from."""
