"""Rules of the code that a reader could miss."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import biomul
from biomul._measures import MEASURES
from biomul._trees.methods import TreeMethods

PACKAGE = Path(biomul.__file__).parent
LAYERS = [
    "_words",
    "_messages",
    "_errors",
    "_runtime",
    "_trees",
    "_adapters",
    "_io",
    "_inputs",
    "_measures",
    "_compare",
    "_matrix",
    "_summaries",
    "_families",
    "_frontends",
    "constructions",
]
MODULES = {
    file.relative_to(PACKAGE).with_suffix("").parts: ast.parse(file.read_text(encoding="utf-8"))
    for file in PACKAGE.rglob("*.py")
    if file.parent != PACKAGE or file.stem in LAYERS
}


def imports():
    """Importer and imported. The public classes may reach up for their methods and annotations."""
    for parts, module in MODULES.items():
        todo = list(module.body)
        while todo:
            node = todo.pop()
            if isinstance(node, ast.ImportFrom):
                yield parts, node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from ((parts, alias.name.split(".")) for alias in node.names)
            elif not (
                (isinstance(node, ast.ClassDef) and node.name in biomul.__all__)
                or (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
            ):
                todo += ast.iter_child_nodes(node)


def test_dependencies_run_one_way():
    for parts, module in imports():
        if module[0] == "biomul" and module[1:]:
            assert LAYERS.index(module[1]) <= LAYERS.index(parts[0]), (parts, module)


def imported_modules(node):
    """The modules that a statement imports or takes a name from, as keys of MODULES."""
    if isinstance(node, ast.Import):
        paths = [alias.name.split(".") for alias in node.names]
    else:
        paths = [[*node.module.split("."), alias.name] for alias in node.names]
    for package, *path in paths:
        places = [(*path,), (*path, "__init__"), (*path[:-1],), (*path[:-1], "__init__")]
        yield from [place for place in places if package == "biomul" and place in MODULES][:1]


def test_no_imports_go_round_in_a_circle():
    """Those inside functions and for annotations count too, unless a public class needs them."""
    public = {*biomul.__all__, TreeMethods.__name__}
    graph = {parts: set() for parts in MODULES}
    for parts, module in MODULES.items():
        body = [x for x in module.body if not (isinstance(x, ast.ClassDef) and x.name in public)]
        if len(body) < len(module.body):
            body = [x for x in body if not isinstance(x, ast.If)]
        for node in (node for statement in body for node in ast.walk(statement)):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                graph[parts] |= set(imported_modules(node)) - {parts}
    assert ("_trees", "forest") in graph["_trees", "reshape"]
    graphlib.TopologicalSorter(graph).prepare()


def test_only_adapters_know_the_hosts():
    assert {p[0] for p, module in imports() if module[0] in ("Bio", "dendropy")} == {"_adapters"}


def test_only_the_runtime_configures_numba():
    for parts, module in imports():
        assert module[0] != "numba" or parts[0] == "_runtime" or module == ["numba", "core"], parts


def test_kernels_see_only_arrays():
    for parts, module in imports():
        if "kernels" in parts and module[0] == "biomul":
            assert module[1] in ("_runtime", "_trees", parts[0]) and module[-1] != "tree", parts
            # A question's folder also holds its function and its result, which take whole trees.
            assert not {"function", "result", "families"} & set(module[2:]), parts


def test_front_ends_read_no_private_attribute_of_a_result():
    """They take a result's view, and a tree's arrays through `arrays_of`."""
    private = set()
    for parts, module in MODULES.items():
        if parts[0] not in ("_frontends", "_runtime", "_io"):
            for node in ast.walk(module):
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                    private.add(node.attr)
                elif isinstance(node, ast.FunctionDef):
                    private.add(node.name)
    private = {name for name in private if re.match("_[a-z]", name)} - {"_fields"}
    assert {"_arrays", "_kind"} <= private
    for parts, module in MODULES.items():
        for node in ast.walk(module) if parts[0] == "_frontends" else ():
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                assert node.attr not in private, (parts, node.lineno)


def test_nothing_outside_a_measure_tests_its_name():
    for parts, module in MODULES.items():
        tests = (x for x in ast.walk(module) if isinstance(x, (ast.Compare, ast.Match)))
        keys = (key for x in ast.walk(module) if isinstance(x, ast.Dict) for key in x.keys if key)
        for node in (*tests, *keys):
            named = {x.value for x in ast.walk(node) if isinstance(x, ast.Constant)} & set(MEASURES)
            assert named <= set(parts), (parts, node.lineno)


@pytest.mark.parametrize("name", [name for name in vars(TreeMethods) if name[0] != "_"])
def test_methods_take_the_options_of_their_functions(name):
    method, function = (
        [
            (x.name, x.kind, x.default, x.annotation)
            for x in inspect.signature(f).parameters.values()
            if x.default is not x.empty
        ]
        for f in (getattr(biomul.MulTree, name), getattr(biomul, name.removeprefix("mul_")))
    )
    assert method == function


def test_heavy_libraries_load_on_demand():
    script = "import sys; from biomul import *; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "highspy", "pandas", "distributed", "tqdm", "scipy.linalg"}
    assert not heavy & set(loaded.stdout.split())


def test_help_explains_every_option():
    for function in (getattr(biomul, name) for name in biomul.__all__):
        if inspect.isfunction(function) and "Parameters" in function.__doc__:
            for name in inspect.signature(function).parameters:
                assert re.search(rf"(?m)^ *(\w+, )?{name}(, \w+)? : ", function.__doc__), (
                    function,
                    name,
                )
