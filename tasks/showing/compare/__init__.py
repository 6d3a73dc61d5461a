"""The same days under several designs or settings, side by side."""

from tasks.showing.compare.comparison import Comparison, compare_days, read_comparison
from tasks.showing.compare.page import comparison_path, write_comparison
from tasks.showing.compare.variants import Variant, make_variants, shared_settings

__all__ = [
    "Comparison",
    "Variant",
    "compare_days",
    "comparison_path",
    "make_variants",
    "read_comparison",
    "shared_settings",
    "write_comparison",
]
