"""The options labels, rooted and mismatch."""

import collections
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from tests import definitions
from tests.definitions import parse
from tests.generators import labels_with_copies, random_tree

GENES = "(('Homo sapiens_1'[&&NHX:S=Homo sapiens],Mus_1[&x={1,2},S=\"Mus\"]),"
GENES += "Homo_sapiens_2[a][&S=Homo_sapiens]);"
SPECIES = {"Homo sapiens 1": "Homo sapiens", "Mus_1": "Mus", "Homo_sapiens_2": "Homo_sapiens"}


@pytest.mark.parametrize(
    "rule",
    [
        SPECIES,
        collections.defaultdict(lambda: "Homo sapiens", Mus_1="Mus"),
        lambda name: name.rsplit("_", 1)[0],
        re.compile(r"(.*)_\d"),
        re.compile(r"^.*(?=_\d)"),
        re.compile(r"(.*)_\d").search,
        biomul.annotation("S"),
    ],
)
def test_rules(rule):
    assert biomul.as_multree(GENES, rule).leaf_labels == ("Homo_sapiens", "Mus", "Homo_sapiens")


def test_shapes():
    assert biomul.rf_distance("((a,b),c);", "(d,(e,f));", labels="shape") == 0
    assert biomul.rf_distance("((,),);", "(,(,));", labels=re.compile("x")) == 0
    with pytest.raises(biomul.LabelError, match="leaf 3 from the left has no name"):
        biomul.rf_distance("(a,b,);", "(a,b,);")


@pytest.mark.parametrize(
    "rule",
    [{"a_1": "a"}, re.compile(r"(.)_"), lambda name: name.split("_")[1], biomul.annotation("S")],
)
def test_uncovered_name_is_named(rule):
    with pytest.raises(biomul.LabelError, match=r"second tree.*'stray'"):
        biomul.rf_distance("a_1[&S=a];", "(a_1[&S=a],stray);", labels=rule)


def test_a_map_covers_a_tree_of_its_own_species():
    assert biomul.rf_distance(GENES, "(Mus,Homo_sapiens);", labels=SPECIES, mismatch="expand") == 2


def test_a_map_knows_accents_in_either_form():
    assert biomul.as_multree("M\u00fcller;", {"Mu\u0308ller": "m"}).leaf_labels == ("m",)


def test_bad_rules():
    with pytest.raises(biomul.LabelError, match="two labels"):
        biomul.as_multree("a_b;", {"a b": 1, "a_b": 2})
    with pytest.raises(biomul.LabelError, match=r"re\.compile"):
        biomul.as_multree("a_b;", "(.*)_")
    with pytest.raises(TypeError, match="labels must be"):
        biomul.as_multree("a_b;", 3)


@pytest.mark.parametrize("tree", ["[&U] ((a,b),(c,d));", "[&u]((a,b),(c,d));", "(a,b,(c,d));"])
def test_warns_of_unrooted_trees(tree):
    other = "((a,b),(c,d));"
    for metric in ("rf", "path", "mast"):
        with pytest.warns(biomul.BiomulWarning, match="second tree.*rooted=False") as caught:
            distance = biomul.compare(other, tree, metric).distance
        assert [warning.filename for warning in caught] == [__file__]
        assert distance == biomul.compare(other, tree, metric, rooted=True).distance
        assert biomul.compare(other, tree, metric, rooted=False).distance == 0


def test_no_warning_where_the_root_is_clear_or_idle():
    assert biomul.rf_distance("[&R] (a,b,(c,d));", "(a,b,c,d);") == 1
    assert biomul.rf_distance("(a,b,(c,d,e));", "(a,b,(c,d,e));") == 0
    assert biomul.path_distance("(a:1,b:1,c:1);", "((a:1,b:1):0.5,c:0.5);") == 0


@pytest.mark.parametrize(
    ("metric", "rules"), [("rf", "'charge'.*'match'"), ("path", "'match'.*'charge'")]
)
def test_mismatch_error_starts_with_the_cause(metric, rules):
    cause = r"^[^;]*copy numbers differ for 'a' \(2 and 1\); "
    with pytest.raises(biomul.LabelError, match=f"{cause}.*{rules}"):
        biomul.compare("((a,a),(b,c));", "(a,(b,c));", metric)


def test_mismatch_error_says_what_differs_and_what_to_do():
    with pytest.raises(biomul.LabelError) as caught:
        biomul.rf_distance("((a,a),(B,c));", "((a,b),(c,d));")
    for part in (
        "'a' (2 and 1)",
        "only the second has 'b', 'd'",
        "'B' and 'b' differ only in case",
        "prune",
        "expand",
    ):
        assert part in str(caught.value)


def test_prune():
    result = biomul.compare("((a,z),(b,(c,a)));", "(y,(((a,c),b),a));", mismatch="prune")
    assert (result.distance, result.mapping.tolist()) == (0, [4, -1, 3, 2, 1])
    assert result.shared == [(2, 3, 4), (3, 4)]
    with pytest.raises(biomul.LabelError, match=r"mast_distance.*'a' \(2 and 1\)"):
        biomul.rf_distance("((a,a),b);", "(a,b);", mismatch="prune")
    with pytest.raises(biomul.LabelError, match="share no label"):
        biomul.rf_distance("(a,b);", "(c,d);", mismatch="prune")


@given(st.randoms(use_true_random=True), st.booleans())
def test_expand_equals_writing_the_stars(rng, rooted):
    labels = labels_with_copies(7, rng.randint(1, 5), rng)
    gene, species = random_tree(labels, rng, 3), random_tree(sorted(set(labels)), rng, 3)
    stars = re.sub(
        r"s\d",
        lambda x: f"({','.join([x[0]] * k)})" if (k := labels.count(x[0])) > 1 else x[0],
        species,
    )
    expected = definitions.rf(parse(gene), parse(stars), rooted)
    for pair in (gene, species), (f"(z,{species[:-1]});", gene):
        result = biomul.compare(*pair, mismatch="expand", rooted=rooted)
        assert result.distance == expected == len(result.only_a) + len(result.only_b)
        assert len(result.leaf_pairs) == 7
        assert biomul.rf_distance(*result.relabelled(), rooted=rooted) == expected


def test_expand_needs_one_copy_on_one_side():
    with pytest.raises(
        biomul.LabelError, match=r"mast_distance and mismatch='match'.*'a' \(2 and 3\)$"
    ):
        biomul.rf_distance("((a,a),b);", "((a,(a,a)),(b,b));", mismatch="expand")


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "nni"},
        {"rooted": "no"},
        {"mismatch": "drop"},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"p": 2},
        {"metric": "path", "p": 3},
        {"metric": "path", "mismatch": "expand"},
        {"metric": "path", "normalize": True},
        {"metric": "path", "mismatch": "charge"},
        {"metric": "mast", "mismatch": "charge"},
        {"weighted": True, "mismatch": "charge"},
    ],
)
def test_bad_options(options):
    with pytest.raises(biomul.OptionError, match=list(options)[-1]):
        biomul.compare("(a,b);", "(a,b);", **options)


def test_one_child_of_the_root_may_lack_its_length():
    whole = "((a:1,b:2):3,(c:1,d:1):0);"
    for tree in "((a:1,b:2):3,(c:1,d:1));", "((a:1,b:2),(c:1,d:1):3);":
        assert biomul.path_distance(tree, whole) == 0
        assert biomul.distance_matrix([whole, tree, whole.replace("3", "4")], "path")[1, 2] == 4
    for tree in "((a:1,b:2),(c:1,d:1));", "((a:1,b):3,(c:1,d:1):0);", "((a:1,b):3,(c:1,d:1));":
        with pytest.raises(biomul.BranchLengthError, match="second tree lacks some"):
            biomul.path_distance(whole, tree)
