"""Mutations and repetitions of valid pieces give a result or a BiomulError, in linear work."""

import io
import random
import re
import sys

import pytest

import biomul
from biomul._trees.support import read_supports
from tests.conftest import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")

SAMPLES = {
    "newick": [
        "# genes\nx1 = [&U] ((a:1,'b c':2e-3)80/95:1[&&NHX:B=9],c #1{x});\nNA\n//\n(g,(h)i);\n",
        "Species Tree:\n((a,b):1:90,c[&&NHX:evoltype=L]);\na:X|1;\nb:Y;\ncost 5 (D: 1, L: 3)\n",
        'name,tree\nx,"(a,b);"\ny,NA\nz,"((a,b)[&p={1,2},q=""r""],c);"\n',
    ],
    "nexus": [
        "#NEXUS\nbegin taxa; dimensions ntax=2; taxlabels a 'b c'; end;\nbegin trees; [note]\n"
        "translate 1 a, 2 'b c';\ntree t [&lnP=1] = [&R] (1:1,(2,1)[&prob=1]);\ntree u = NA;\nend;",
        "#NEXUS\nbegin data; dimensions ntax=2 nchar=2; matrix a AC\nb AG; end;\n"
        "begin trees; link taxa = x; tree * t = (1,2); end;\n",
    ],
    "network": [
        "((a:1,(b:1,c)x#H1:1:90:0.6),(x#H1[&gamma=0.4]:2::0.4,(#H2,q##H3)),((q#H3)#H2,#H1));\n",
        "Inferred Network #1:\n((a,(b)#H1),#H1);\nVisualize in Dendroscope : ((a,(b)#H1),#H1);\n",
        "#NEXUS\nbegin networks; translate 1 a, 2 b;\nnetwork n = (1,2#H1,(#H1,1));\nend;",
    ],
    "map": [
        "<x:g,'i j';\ny:h>\n",
        'gene,species,note\ng,x,"a;\nb"\nh,y,\n',
        "title\ng*\tx\n*h\ty\n# remark\n",
        "x:g;i\ny:h\n",
        "x 2 g i\ny 1 h\n",
        "Orthogroup\tx\ty\nOG0000000\tg, i\th\n",
    ],
}
SIGNS = [*"()[]{},:;'\"\n\t #=&*%/\\.e-1\0é\xa0", "NA", "tree ", "#H1", "*LOST"]


def attempt(kind, text, path):
    """Reading may be refused. What was read must then be written and read again without fault.

    Returns the number of trees that were read.
    """
    try:
        if kind == "map":
            path.write_text(text, encoding="utf-8")
            trees = [biomul.as_multree("(g,h);", path)]
        else:
            networks = "unfold" if kind == "network" else "error"
            trees = biomul.read(io.StringIO(text), errors="skip", networks=networks)
    except biomul.BiomulError as error:
        assert len(str(error)) < 1000
        return 0
    for tree in trees:
        read_supports(tree)
        assert biomul.as_multree(tree.to_newick()) == tree, text
    return len(trees)


def steps(work, *args):
    """One for each call, and one for every ten signs of a match or text that a function returns."""
    count = 0

    def note(frame, event, result):
        nonlocal count
        count += 1
        if event == "return" and isinstance(result, (re.Match, bytes, str)):
            count += len(result[0] if isinstance(result, re.Match) else result) / 10

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        work(*args)
    finally:
        sys.setprofile(before)
    return count


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        i, j = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice(["", rng.choice(SIGNS), text[j : j + 9]])
        text = text[:i] + piece + text[i + rng.randrange(3) :]
    return text


@pytest.mark.parametrize("kind", SAMPLES)
def test_mutations(kind, tmp_path):
    rng = random.Random(1)
    texts = (mutated(rng.choice(SAMPLES[kind]), rng) for _ in range(5 * EXAMPLES))
    n_read = sum(attempt(kind, text, tmp_path / "map") > 0 for text in texts)
    assert n_read > EXAMPLES  # so not everything is simply refused


def test_a_faulty_writer_is_noticed(monkeypatch):
    monkeypatch.setattr(biomul.MulTree, "to_newick", lambda tree: "(((")
    with pytest.raises(biomul.TreeFormatError):
        attempt("newick", "(a,b);", None)


def assert_linear(kind, before, piece, after, path):
    n = 600 // len(piece)
    attempt(kind, before + piece + after, path)  # loads the code
    short, long = (steps(attempt, kind, before + piece * k + after, path) for k in (n, 4 * n))
    assert long < 5.5 * short, (before, piece, after)


@pytest.mark.parametrize("kind", SAMPLES)
def test_repetitions(kind, tmp_path):
    rng = random.Random(1)
    for _ in range(EXAMPLES // 5):
        text = rng.choice(SAMPLES[kind])
        i = rng.randrange(len(text))
        piece = text[i : i + rng.randint(1, 6)] + rng.choice(["", *SIGNS])
        assert_linear(kind, text[:i], piece, text[i:], tmp_path / "map")


@pytest.mark.parametrize(
    ("kind", "before", "piece"),
    [
        ("newick", "(a,b);", ";"),
        ("newick", "(a,b);", "// "),
        ("newick", "(a,b);", "a[c]"),
        ("newick", "(a,b);\n", "[x;\n"),
        ("newick", "", "(a,b);(a:x,b);"),
        ("nexus", "#NEXUS\nbegin sets; x ", "a="),
        ("nexus", "#NEXUS\nbegin trees;\n", "[tree t = (a,b);\n"),
    ],
)
def test_pieces_that_invite_a_second_look(kind, before, piece):
    assert_linear(kind, before, piece, "(a,b);", None)


@pytest.mark.parametrize("name", ["x" * 100_000, "x y " * 30_000], ids=["word", "words"])
def test_what_a_message_quotes_is_short(name):
    for text, rule in (f"({name},b);", {"b": "b"}), (f"({name}#H1,b);", None), (name, None):
        with pytest.raises(biomul.BiomulError) as raised:
            biomul.as_multree(text, rule)
        assert len(str(raised.value)) < 700
