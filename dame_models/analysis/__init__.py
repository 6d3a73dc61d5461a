"""Reading a day's published results: what they add up to, and why they came out as they did. Nothing here clears."""
