"""Messages are data, which Python and the command line each put into words."""

import copy
import pickle
import warnings

import pytest

import biomul
from biomul._errors import message_of, warn
from biomul._frontends.cli import compare
from biomul._frontends.cli.messages import CommandWording
from biomul._messages import (
    Advice,
    Either,
    Keyword,
    Message,
    Option,
    Phrase,
    Place,
    Places,
    joined,
)
from biomul._runtime import memory
from biomul._words import counted, listing, quoted

COMMAND = CommandWording()
IN_FILE = [Place(f"families[{i}]", None, f"tree {i + 1} of f.nwk") for i in range(2)]
UNROOT = Phrase("pass {}", Option("rooted", False))
MESSAGE = Message(Phrase("{} looks unrooted", IN_FILE[0]), UNROOT, details="it has a, b")


@pytest.mark.parametrize(
    ("text", "python", "command"),
    [
        (Option("rooted", False), "rooted=False", "--unrooted"),
        (Option("rooted", True), "rooted=True", "--rooted"),
        (Option("mismatch", "prune"), "mismatch='prune'", "--mismatch prune"),
        (Option("time_limit", None), "time_limit=None", "--time-limit none"),
        (Option("support", (80, 95)), "support=(80, 95)", "--min-support 80/95"),
        (Option("length", 0), "length=0", "--min-length 0"),
        (Option("labels"), "labels=", "--labels, --map or --tag"),
        (Option("labels", "^[^.]+"), "labels='^[^.]+'", "--labels '^[^.]+'"),
        (Keyword("time_limit"), "time_limit", "--time-limit"),
        (Either("reroot()", Option("outgroup")), "reroot()", "--outgroup"),
        (Place("the first tree"), "the first tree", "the first tree"),
        (Place("trees['x']", "x"), "trees['x']", "trees['x']"),
        (Place("trees[0]", "x", "f"), "trees[0] ('x', f)", "'x' (f)"),
        (
            Places(tuple(IN_FILE)),
            "families[0] (tree 1 of f.nwk), families[1] (tree 2 of f.nwk)",
            "trees 1, 2 of f.nwk",
        ),
        (joined("{}", ["a", Keyword("p")]), "a{}p", "a{}-p"),
        (Phrase("{:,}: {}", 1000, Message(Keyword("p"))), "1,000: p", "1,000: -p"),
        (Phrase("{}", "time_limit {} p=2"), "time_limit {} p=2", "time_limit {} p=2"),
    ],
)
def test_each_reader_has_words_of_its_own(text, python, command):
    assert (str(text), COMMAND.words(text)) == (python, command)


def test_problem_and_remedy_come_first_and_survive_shortening():
    start = "families[0] (tree 1 of f.nwk) looks unrooted; pass rooted=False; "
    assert str(MESSAGE) == start + "it has a, b"
    long = str(Message(MESSAGE.problem, UNROOT, details="x" * 10**5))
    assert long.startswith(start) and len(long) <= 3000


def test_a_remedy_is_given_only_to_those_who_can_follow_it():
    message = Message("bad", UNROOT, Either("call f()", None), Either(None, "run it"))
    assert str(message) == "bad; pass rooted=False; call f()"
    assert CommandWording("x", {"--unrooted"}).message(message) == "bad; pass --unrooted; run it"
    assert CommandWording("x", {"--rooted"}).message(message) == "bad; run it"


@pytest.mark.parametrize(
    ("command", "flags", "words"),
    [
        ("compare", {"--species-tree"}, "put it second and pass --species-tree"),
        ("mast", {"--species-tree"}, "put it last and pass --species-tree"),
        ("consensus", set(), "name the leaves of all the trees alike"),
    ],
)
def test_the_advice_on_a_species_tree_fits_the_command(command, flags, words):
    advice = Advice("species_tree", "call as_multree")
    assert words in CommandWording(command, flags).words(advice)
    assert str(advice) == "call as_multree"


def test_the_remedies_for_too_little_memory_are_data():
    with pytest.raises(biomul.TooLargeError) as raised:
        memory.require(1e18, Keyword("p"), UNROOT, "or give up")
    text = COMMAND.message(message_of(raised.value))
    assert text.startswith("-p needs about") and text.endswith("; pass --unrooted; or give up")


PROBLEMS = [
    kind
    for kind in map(vars(biomul).get, biomul.__all__)
    if isinstance(kind, type) and issubclass(kind, Exception)
]


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("copied", [copy.copy, lambda x: pickle.loads(pickle.dumps(x))])
def test_errors_and_warnings_travel_with_their_parts(kind, copied):
    arrived = copied(kind(MESSAGE))
    assert type(arrived) is kind and arrived.args == (str(MESSAGE),)
    assert COMMAND.message(message_of(arrived)) == COMMAND.message(MESSAGE)


def test_errors_travel_with_their_attributes():
    error = biomul.TreeFormatError(Message("odd {}", UNROOT), "p=2.nwk", 2, 3)
    error = pickle.loads(pickle.dumps(error))
    assert (error.file, error.tree, error.line, error.column) == ("p=2.nwk", 2, 3, None)
    assert COMMAND.message(message_of(error)) == "p=2.nwk, tree 2, line 3: odd {}; pass --unrooted"
    assert pickle.loads(pickle.dumps(biomul.TimeLimitError("late", 7))).comparison == 7


def test_a_warning_has_its_class_and_points_at_the_caller():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn(MESSAGE, biomul.RootWarning)
    assert [(x.category, x.filename) for x in caught] == [(biomul.RootWarning, __file__)]


def test_advice_is_given_once_for_each_problem(cli, write, monkeypatch):
    def run(_):
        for i in range(1000):
            place = Place(f"trees[{i}]")
            warn(Message(Phrase("{} has {} children", place, i), UNROOT))
            warn(Message(Phrase("{}: {}", place, "marked unrooted"), UNROOT))
            warn(Message(Phrase("{}: {}", place, "odd root"), UNROOT))
            warn(Phrase("skipped {}", Place(f"trees[{i % 2}]")))

    monkeypatch.setattr(compare, "run", run)
    tree = write("(a,b);")
    assert cli("compare", tree, tree)[2].replace("biomul: warning: ", "").splitlines() == [
        "trees[0] has 0 children; pass --unrooted",
        "trees[0]: marked unrooted; pass --unrooted",
        "trees[0]: odd root; pass --unrooted",
        "skipped trees[0]",
        "skipped trees[1]",
    ]


@pytest.mark.parametrize("name", ["time_limit.nwk", "p=2.nwk", "rooted=True {0}.nwk"])
def test_a_file_keeps_its_name(cli, write, tmp_path, name):
    path = tmp_path / name
    assert f"error: {path}: No such file" in cli("matrix", path)[2]
    assert f"error: {path}, tree 1" in cli("matrix", write("((a,b);", name))[2]


def test_numbers_names_and_lists():
    assert [counted(1, "loss"), counted(2, "loss")] == ["1 loss", "2 losses"]
    assert counted(1000, "family") == "1,000 families"
    assert listing("abcd", 2) == "a, b and 2 more"
    assert len(quoted("x" * 1000)) <= 82
