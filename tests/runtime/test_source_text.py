"""Rules for the text of the package that no single test of a message could enforce."""

import ast
import inspect
import re

import pytest

import biomul
from biomul._runtime.sources import PACKAGE

OPTIONS = {
    name
    for function in map(vars(biomul).get, biomul.__all__)
    if inspect.isfunction(function)
    for name, parameter in inspect.signature(function).parameters.items()
    if parameter.default is not parameter.empty
}
#: An option with its value, or a name that only Python has for one.
PYTHON_WORDS = re.compile(
    rf"(?<![\w-])(?:(?:{'|'.join(OPTIONS)})=|(?:{'|'.join(x for x in OPTIONS if '_' in x)})\b)"
)
#: The argument of each of these parts that only a Python caller sees.
PARTS_FOR_PYTHON = {"Either": slice(0, 1), "Advice": slice(1, 2)}
#: No command raises these errors, and the text of a record is a list of its fields.
UNSEEN_BY_COMMANDS = {"TypeError", "AttributeError", "record"}


def python_words(tree):
    """The lines of plain text that name an option as Python does. Documentation is no message."""
    todo = [tree]
    while todo:
        node = todo.pop()
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            continue
        if isinstance(node, ast.FunctionDef) and node.name == "__repr__":
            continue
        if isinstance(node, ast.Call):
            called = ast.unparse(node.func)
            if called in UNSEEN_BY_COMMANDS:
                continue
            hidden = node.args[PARTS_FOR_PYTHON.get(called, slice(0))]
            hidden += [x for x in node.keywords if x.arg == "python"]
            children = [child for child in children if child not in hidden]
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            is_sentence = " " in node.value and "\n" not in node.value
            if is_sentence and PYTHON_WORDS.search(node.value):
                yield node.lineno
        todo += children


def is_text(node):
    is_string = isinstance(node, ast.Constant) and isinstance(node.value, (str, bytes))
    return is_string or isinstance(node, (ast.JoinedStr, ast.List, ast.Tuple))


def is_boolean(node):
    if isinstance(node, ast.Call):
        node = node.func
    if isinstance(node, (ast.Name, ast.Attribute)):
        name = ast.unparse(node).rpartition(".")[2].lstrip("_")
        flags = "bool", "any", "all", "isinstance", "rooted", "weighted", "exact", "normalize"
        return name in flags or name.startswith(("is_", "has_", "startswith", "endswith"))
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return is_negation or isinstance(node, (ast.Compare, ast.BoolOp))


def is_prose(node):
    """Nobody repeats several words, so their factor is a Boolean whatever it is called."""
    pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
    texts = (x.value for x in pieces if isinstance(x, ast.Constant) and isinstance(x.value, str))
    return any(re.search(r"[a-z]{2} | [a-z]{2}", text) for text in texts)


def boolean_products(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            factors = node.left, node.right
            is_switched = any(map(is_text, factors)) and any(map(is_boolean, factors))
            if is_switched or any(map(is_prose, factors)):
                yield node.lineno


def faults(rule):
    files = (x for x in sorted(PACKAGE.rglob("*.py")) if not x.name.startswith("."))
    return [
        f"{file.relative_to(PACKAGE.parent)}:{line}"
        for file in files
        for line in rule(ast.parse(file.read_text(encoding="utf-8")))
    ]


@pytest.mark.parametrize(
    ("rule", "source", "is_fault"),
    [
        (python_words, "warn(f'{x} is odd; pass rooted=False')", True),
        (python_words, "Phrase('raise the time_limit')", True),
        (python_words, "Either('call f', 'pass rooted=False')", True),
        (python_words, "Either('call f(rooted=False)', 'pass --time-limit')", False),
        (python_words, "Phrase('pass {}', Option('time_limit'))", False),
        (boolean_products, "'s' * (n > 1)", True),
        (boolean_products, "x.is_odd * [1]", True),
        (boolean_products, "f', of {n}' * several", True),
        (boolean_products, "' ' * n", False),
    ],
)
def test_the_rules_tell_right_from_wrong(rule, source, is_fault):
    assert bool(list(rule(ast.parse(source)))) == is_fault


def test_options_are_named_only_by_the_parts_of_messages():
    assert not faults(python_words)


def test_no_text_or_list_is_multiplied_by_a_boolean():
    assert not faults(boolean_products)
