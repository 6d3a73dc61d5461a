"""A case laid out as arrays over resources, nodes and market intervals."""
