"""The manual's page of equations stays in step with the code that builds them."""

import ast
import re
from pathlib import Path
from pkgutil import resolve_name

from market.settlement.funding import FUNDING_RULES

ROOT = Path(__file__).parents[2]
PARAGRAPHS = (ROOT / "docs/explanation/equations.md").read_text(encoding="utf-8").split("\n\n")
CODE = "*Code:*"
NAMED = {
    name for text in PARAGRAPHS if text.startswith(CODE) for name in re.findall("`(.*?)`", text)
}
MODELS = ("market/model", "market/ftr", "market/stages")
SOLUTION_METHODS = ("market.stages.zonal.adversary.",)


def functions(path):
    """Each function and method of a module. A constructor goes by its class."""
    module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef):
            yield f"{module}.{node.name}", node
        elif isinstance(node, ast.ClassDef):
            for method in (own for own in node.body if isinstance(own, ast.FunctionDef)):
                yield f"{module}.{node.name}.{method.name}".removesuffix(".__init__"), method


def adds_constraints(function):
    called = {node.attr for node in ast.walk(function) if isinstance(node, ast.Attribute)}
    return bool(called & {"constraint", "require", "add_rows"})


def test_each_equation_names_its_code():
    pairs = zip(PARAGRAPHS, [*PARAGRAPHS[1:], ""], strict=True)
    after_equations = [after for text, after in pairs if text.startswith("$$")]
    assert after_equations
    assert [text for text in after_equations if not text.startswith(CODE)] == []


def test_the_named_code_exists():
    found = {name: resolve_name(name) for name in NAMED}
    assert [n for n, it in found.items() if not (callable(it) or isinstance(it, property))] == []


def test_each_function_that_adds_constraints_is_named():
    builders = {
        name
        for folder in MODELS
        for path in (ROOT / folder).rglob("*.py")
        for name, function in functions(path)
        if adds_constraints(function) and not name.startswith(SOLUTION_METHODS)
    }
    assert "market.model.output.Output._add_ramps" in builders
    assert sorted(builders - NAMED) == []


def test_each_funding_rule_is_named():
    assert {f"{rule.__module__}.{rule.__name__}" for rule in FUNDING_RULES.values()} <= NAMED
