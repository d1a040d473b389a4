"""Say what was compared."""

import re
import warnings

import pytest

import biomul

CALLS = [
    biomul.compare,
    lambda a, b, *args, **options: biomul.distance_matrix([a, a, b], *args, **options),
]


def said(call, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", biomul.BiomulWarning)
        call(*args, **options)
    return [str(w.message) for w in caught if issubclass(w.category, biomul.BiomulWarning)]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("a", "b", "options", "left"),
    [
        ("((a,b),(c,d));", "((a,b),z);", {"mismatch": "prune"}, 2),
        ("((a,b),(c,d));", "((a,b),c);", {"mismatch": "prune"}, None),
        ("((a,b),(c,d));", "((a,b),c);", {"mismatch": "prune", "rooted": False}, 3),
        ("((a,a),(a,b));", "(a,b);", {"mismatch": "match"}, 2),
        ("((a,a),(a,b));", "(a,b);", {"mismatch": "match", "metric": "mast"}, 2),
        ("((a,a),(a,b));", "(a,b);", {"mismatch": "expand"}, None),
        ("((a,a),(c,b));", "(a,z);", {"mismatch": "expand"}, 2),
        ("(a,b);", "(a,b);", {"mismatch": "match"}, None),
        ("(a:1,b:1);", "((a:1,b:1):1,z:1);", {"mismatch": "prune", "metric": "path"}, None),
    ],
)
def test_too_few_leaves_left(call, a, b, options, left):
    messages = said(call, a, b, **options)
    assert [f"keep only {left} of" in text for text in messages] == ([True] if left else [])


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "options", [{"mismatch": "prune"}, {"mismatch": "match"}, {"metric": "mast"}]
)
def test_labels_that_look_alike(call, options):
    a, b = "(((a,b),c),(Oak,red_elm));", "(((a,b),c),(oak,red-elm));"
    (message,) = said(call, a, b, **options)
    assert "'Oak' and 'oak', 'red_elm' and 'red-elm' differ only in case or punctuation" in message
    assert not said(call, "((a,b),(Oak,oak));", "((a,b),(Oak,z));", **options)


@pytest.mark.parametrize("call", CALLS)
def test_mast_without_a_shared_label(call):
    (message,) = said(call, "(a_1,b_1);", "(a_2,b_2);", "mast")
    assert "share no label" in message and "labels=" in message


def test_the_bare_functions_say_it_too():
    assert said(biomul.mast_distance, "(a,b);", "(c,d);")
    assert said(biomul.rf_distance, "(a,b);", "(a,d);", mismatch="prune")
    assert said(biomul.rf_within, "(a,b);", "(a,d);", 1, mismatch="prune")


def test_a_three_way_root_with_a_polytomy_against_a_rooted_tree():
    (message,) = said(biomul.rf_distance, "(a,b,(c,d,e));", "((((a,b),c),d),e);")
    assert "first tree looks unrooted" in message


GENES = ["(((oak,elm),(ash,4711)),(fir,yew));", "(((oak,4711),(ash,elm)),(fir,yew));"]
SPECIES = "(((oak,elm),(ash,4711A)),(fir,yew));"


def test_labels_that_never_match_are_named_once(cli, write):
    files = write("\n".join(GENES * 2000), "genes"), write(SPECIES, "species")
    for messages in (
        said(biomul.support, SPECIES, GENES, mismatch="match"),
        said(biomul.distance_matrix, GENES, others=[SPECIES], mismatch="prune"),
        cli("compare", *files, "--mismatch", "match")[2].splitlines(),
        cli("compare", write(GENES[0]), files[1], "--metric", "mast")[2].splitlines(),
    ):
        (message,) = (x for x in messages if "compiling" not in x)
        assert "'4711' only in" in message and "'4711A' only in" in message
        assert "look alike" in message


def test_a_label_that_some_family_has_is_not_named():
    genes = ["((a,b),(c,x));", "((a,b),d);"]
    assert said(biomul.support, "((a,b),(c,d));", genes, mismatch="prune") == [
        "some labels were never paired: 'x' only in the trees"
    ]


def test_routine_warnings_take_a_line_each(cli, write):
    genes = write("(a,(b,b));\n(x,y);\n((a,b),(c,d));\n" * 1500, "genes")
    err = cli("compare", genes, write("((a,b),(c,d));"), "--mismatch", "match")[2]
    assert (err.count("keep only"), err.count("undefined"), err.count("warning:")) == (1, 1, 2)


ASTRAL = (
    "(oak,(elm,(ash,(fir,yew)1:0.9)0.98:0.4):0.0);",
    "(fir,(yew,(ash,(oak,elm)0.98:0.4)1:0.9):0.0);",
)


def test_trees_that_differ_only_in_their_root(cli, write):
    (message,) = said(biomul.rf_distance, *ASTRAL)
    assert "differ only in where their root is; pass rooted=False" in message
    assert not said(biomul.rf_distance, *ASTRAL, rooted=True)
    assert not said(biomul.compare, ASTRAL[0], ASTRAL[1].replace("(oak,elm)", "(oak,oak)"), "mast")
    a, b = write(ASTRAL[0], "a"), write(ASTRAL[1], "b")
    _, out, err = cli("compare", a, b)
    assert "\t6\t" in out and "differ only in where their root is; pass --unrooted" in err
    assert "warning" not in cli("compare", a, b, "--rooted")[2] + cli("compare", a, a)[2]
    other = "(fir,(ash,(yew,(oak,elm))));"
    assert "tree 2 of" in cli("compare", write(other + ASTRAL[1] + other), a)[2]


def test_spare_copies_point_to_concordance():
    genes = ["((a,b),(c,c));"] * 3 + ["((a,b),c);"]
    (message,) = said(biomul.support, "((a,b),c);", genes, mismatch="match")
    assert "3 of the trees have spare copies" in message and "concordance" in message
    assert not said(biomul.support, genes[0], genes, mismatch="match")
    assert not said(biomul.support, "((a,b),c);", genes[3:], mismatch="match")
    assert not said(biomul.support, "((a,b),c);", genes, mismatch="expand")


PARALOGS = [
    "(fir,((elm,(oak,mint.main)),(yew,mint.0)));",
    "(fir,((elm,(oak,mint.0)),(yew,mint.main)));",
]
SINGLE = "(fir,((elm,oak),(yew,mint)));"


@pytest.mark.parametrize("options", [{"mismatch": x} for x in ("prune", "match", "charge")])
def test_names_of_paralogs_are_noticed_by_every_caller(options, cli, write):
    loci = [*PARALOGS, SINGLE]
    flags = "--mismatch", options["mismatch"]
    for messages in (
        said(biomul.rf_distance, PARALOGS[0], SINGLE, **options),
        said(biomul.distance_matrix, loci, **options),
        said(biomul.distance_matrix, loci, others=loci, **options),
        cli("matrix", write("\n".join(loci)), *flags)[2].splitlines(),
        cli("compare", write(PARALOGS[0], "a"), write(SINGLE, "b"), *flags)[2].splitlines(),
    ):
        (message,) = (x for x in messages if "compiling" not in x)
        assert re.search(r"'mint\.0' and 'mint'|'mint' and 'mint\.0'", message)
        assert "look alike" in message and "^[^.]+" in message.split("; ")[1]
    assert not said(biomul.distance_matrix, loci, labels=re.compile("^[^.]+"), mismatch="match")


def test_a_suffix_is_noticed_and_the_error_advises_labels_first():
    a, b = "((oak_1A,elm),(ash,yew));", "((oak_1,elm),(ash,yew));"
    with pytest.warns(biomul.LabelWarning, match="'oak_1A' and 'oak_1' look alike"):
        biomul.mast_distance(a, b)
    with pytest.raises(
        biomul.LabelError, match=r"'oak_1' look alike; [^;]*labels=[^;]*; pass mismatch"
    ):
        biomul.rf_distance(a, b)


def test_similar_species_and_numbered_ones_are_not():
    rice = ["Oryza_sativa", "Oryza_sativa_indica", "(Oryza_sativa,Oryza_sativa_indica)"]
    trees = [f"((oak,elm),(yew,{x}));" for x in rice]
    assert not said(biomul.distance_matrix, trees, mismatch="prune")
    numbered = [f"((oak,elm),(yew,sample_{k}));" for k in (1, 11, 12, 2)]
    assert not said(biomul.distance_matrix, numbered, mismatch="prune")
    assert not said(biomul.rf_distance, *numbered[:2], mismatch="prune")
