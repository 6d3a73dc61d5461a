"""Taking coordinators' files into a case: receiving them on the clock, judging them, and keeping the record."""
