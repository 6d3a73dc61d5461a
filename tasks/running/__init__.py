"""Running a trade date: its inputs, each stage's key and result, and the write that makes it current."""
