"""Rules about the source itself, which no linter holds."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

from schemas.designs import DESIGN_TRAITS

ROOT = Path(__file__).parents[1]
# Where a design's name is spelt out, but nothing is asked of it.
NOT_A_TEST = {
    ("schemas/inputs/grid.py", "edam"),  # An area's role.
    ("dame_models/analysis/totals.py", "imbalance_reserve"),  # A group of products.
    ("tasks/importers/hard_limits.py", "sequential"),  # The design that an imported case is given.
}


@cache
def modules():
    paths = [
        path for package in ("schemas", "dame_models", "tasks", "flows") for path in (ROOT / package).rglob("*.py")
    ]
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text()) for path in paths}


def branches_on(node):
    """The expressions whose values this node compares, matches or looks up."""
    match node:
        case ast.Compare():
            return [node.left, *node.comparators]
        case ast.Match():
            return [node.subject]
        case ast.Subscript() if getattr(node.value, "id", None) != "DESIGN_TRAITS":
            return [node.slice]
    return []


def lines_that_test_a_design(path, tree):
    lines = set()
    for node in ast.walk(tree):
        spelt = isinstance(node, ast.Constant) and node.value in DESIGN_TRAITS and (path, node.value) not in NOT_A_TEST
        if spelt or any(getattr(each, "attr", None) == "design" for each in branches_on(node)):
            lines.add(f"{path}:{node.lineno}")
    return sorted(lines)


def test_only_the_declaration_knows_a_designs_name():
    others = {path: tree for path, tree in modules().items() if path != "schemas/designs.py"}
    assert [line for path, tree in others.items() for line in lines_that_test_a_design(path, tree)] == []


@pytest.mark.parametrize("line", ["name in ('edam',)", "settings.design == DEFAULT_DESIGN", "RULES[settings.design]"])
def test_a_line_that_tests_a_design_is_found(line):
    assert lines_that_test_a_design("new.py", ast.parse(line)) == ["new.py:1"]


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path, tree in modules().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
