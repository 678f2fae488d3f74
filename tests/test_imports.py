"""Imports run one way, towards `timeline.py`."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "siteplume"
# A part may import from its own layer and from those below it. docs/architecture.md shows the same.
LAYERS = [
    "timeline errors numerics files",
    "emissions_bridge",
    "site record",
    "video",
    "vision",
    "features",
    "datasets",
    "classifiers deep planning",
    "analysis pipeline evaluation",
    "reports web",
    "batch live labelling",
    "setup",
    "api __init__ cli bundled __main__",
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer.split()}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def imports(module, at_top=False):
    """Those inside functions count too, unless `at_top`. The package's version may be read from anywhere."""
    tree = ast.parse(MODULES[module].read_text("utf-8"))
    for node in tree.body if at_top else ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "siteplume":
            source = node.module.removeprefix("siteplume").lstrip(".")
            for name in (f"{source}.{alias.name}".lstrip(".") for alias in node.names if alias.name != "__version__"):
                yield name if name in MODULES else source or "__init__"


def test_no_part_imports_from_a_layer_above():
    edges = {(module, used) for module in MODULES for used in imports(module)}
    upwards = {(a, b) for a, b in edges if HEIGHT[a.split(".")[0]] < HEIGHT[b.split(".")[0]]}
    assert upwards == {("features.observer", "deep.backbone")}  # the optional channel, loaded only when a model has it


def test_no_modules_import_each_other():
    order = TopologicalSorter({module: set(imports(module, at_top=True)) - {module} for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


@pytest.mark.parametrize(
    ("parts", "absent"),
    [
        (("emissions_bridge", "record", "planning"), {"av", "cv2"}),
        (("cli",), {"av", "cv2", "numpy", "pydantic"}),
        (
            ("pipeline", "batch.running", "batch.archive", "classifiers"),
            {"torch", "fastapi", "distributed"},
        ),
    ],
)
def test_what_is_not_needed_is_not_loaded(parts, absent):
    names = ", ".join(f"siteplume.{module}" for module in MODULES if module.startswith(parts))
    code = f"import sys, {names}; print(*sys.modules)"
    assert not absent & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def unguarded(node):
    """The modules that it imports at any depth, less those behind `needs_extra` or for type checks."""
    if isinstance(node, ast.With) and "needs_extra(" in ast.unparse(node.items[0]):
        return
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from unguarded(child)


def test_the_commands_import_the_default_dependencies_and_no_others():
    reached, libraries = [module for module in MODULES if module.startswith(("cli", "api"))], set()
    # planning/bim is entered only with an IFC model, and reading one asks for its extra.
    rest = {f"siteplume.{module}" for module in MODULES if not module.startswith("planning.bim")}
    for module in reached:
        names = set(unguarded(ast.parse(MODULES[module].read_text("utf-8"))))
        libraries |= {name.split(".")[0] for name in names}
        reached += [name.removeprefix("siteplume.") for name in names & rest]
        rest -= names
    owners, libraries = packages_distributions(), libraries - {"siteplume", *sys.stdlib_module_names}
    used = {owners.get(name, [name])[0].lower().replace("_", "-") for name in libraries}
    listed = tomllib.loads((PACKAGE.parent / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert used | {"tzdata"} == {re.match(r"[\w-]+", line)[0] for line in listed}  # zoneinfo loads tzdata
