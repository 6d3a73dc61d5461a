"""Showing results: summaries, reports, explanations, statements and comparisons."""
