"""Where `collapse` finds support, and what it says of the rest."""

import io
import warnings

import pytest

import biomul

STAYS, GOES = 2, 1


def outcome(node, support=70, other="99", **options):
    """The number of inner edges left, of two, and the warnings."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        tree = biomul.collapse(f"((a,b){node},(c,d){other},e);", support, **options)
    return tree.to_newick().count("(") - 1, "\n".join(str(x.message) for x in said)


@pytest.mark.parametrize(
    "node",
    [
        "40",
        "40%",
        "99/40",
        "Node3/99/40",
        "'40.0:g__Name; s__Name 2'",
        "'40|g__Name'",
        "'[q1=0.9;pp1=40;EN=200]'",
        "'[localPP=40;q1=0.9]'",
        ":1[40]",
        "n3:1[&&NHX:B=40]",
        "[&label=40]",
        '[&label="99/40"]',
        "[&bootstrap=40,height=3]",
        '[&prob=40,prob_stddev=0.1,prob(percent)="4"]',
        "40[&support=40.0]",
    ],
)
def test_forms(node):
    assert outcome(node) == (GOES, "")
    assert outcome(node.replace("40", "80")) == (STAYS, "")


@pytest.mark.parametrize(
    ("node", "other", "left", "said"),
    [
        ("'Name:40'", "99", STAYS, "'Name:40'"),
        ("BS40", "99", STAYS, "'BS40'"),
        ("[BS 40]", "99", STAYS, "'[BS 40]'"),
        ("99/99/40", "99", GOES, "three numbers"),
        ("40/NA", "99", STAYS, "'40/NA'"),
        ("99[&posterior=0.4]", "99", STAYS, "'posterior=0.4'"),
        ("[&bootstrap=99,ufboot=40]", "99", STAYS, "'ufboot=40'"),
        ("[&score=40]", "[&height=1,name=x]", STAYS, "are 'score', 'height'); pass tag="),
        (":0.2[&&NHX:B=0.2]", ":0.1[&&NHX:B=0.1]", STAYS, "B holds the branch lengths"),
    ],
)
def test_doubts(node, other, left, said):
    found = outcome(node, other=other)
    assert found[0] == left and said in found[1]


def test_a_threshold_for_each_number():
    for label, left in ("80/95", STAYS), ("79/99", GOES), ("99/94", GOES), ("/94", GOES):
        assert outcome(label, (80, 95), "99/99") == (left, "")
    assert outcome("[&x=1/99]", [80, 95], "[&x=99/99]", tag="x") == (GOES, "")
    left, said = outcome("1/1/1", (80, 95), "99/99")
    assert left == STAYS and "2 thresholds" in said
    assert "support=(80, 0.95)" in outcome("99/0.9", (80, 95), "99/1")[1]


def test_a_named_tag_alone_counts():
    assert outcome("99[&x=40]", other="10[&x=99]", tag="x") == (GOES, "")
    assert outcome("'[pp1=1;q1=0.4]'", 0.5, "'[pp1=1;q1=0.9]'", tag="q1") == (GOES, "")
    assert outcome(":0.2[&&NHX:B=0.2]", 0.5, ":0.9[&&NHX:B=0.9]", tag="B") == (GOES, "")
    left, said = outcome("[&y=40]", tag="x")
    assert left == STAYS and "in the tag 'x'" in said and "'y'" in said
    assert biomul.as_multree("((a,b)[&x=2],c);").mul_collapse(3, tag="x").to_newick() == "(a,b,c);"


@pytest.mark.parametrize("options", [{"support": ()}, {"support": (1, -1)}, {"tag": "x"}])
def test_bad_options(options):
    with pytest.raises(biomul.OptionError):
        biomul.collapse("(a,b);", **options)


def test_b_is_support_where_it_equals_a_length_by_chance():
    assert outcome(":1[&&NHX:B=0.4]", 0.7, ":1[&&NHX:B=1]") == (GOES, "")


def test_b_is_still_the_length_once_the_root_has_moved():
    text = "((a:0.1[&&NHX:B=0.1],b:0.3[&&NHX:B=0.3]):0.2[&&NHX:B=0.2],(c,d):0.4[&&NHX:B=0.4]);"
    with pytest.warns(biomul.BiomulWarning, match="no support"):
        assert biomul.collapse(biomul.reroot(text, "d"), 0.7).to_newick().count("(") == 3


def test_numbers_of_nodes():
    with pytest.warns(biomul.BiomulWarning, match="numbers of its nodes"):
        biomul.collapse("(((((a,b)11,c)10,d)9,e)8,f)7;", 70)


def test_several_confidences():
    kinds = {"bootstrap": 99, "probability": 0.4}
    both = "".join(f"<confidence type='{kind}'>{x}</confidence>" for kind, x in kinds.items())
    leaves = "<clade><name>a</name></clade>" * 2
    root = f"<clade><clade>{both}{leaves}</clade>{leaves}</clade>"
    text = f"<phyloxml><phylogeny>{root}</phylogeny></phyloxml>"
    (tree,) = biomul.read(io.StringIO(text))
    with pytest.warns(biomul.BiomulWarning, match="'probability=0.4'"):
        assert biomul.collapse(tree, 70) == tree
    assert biomul.collapse(tree, 0.5, tag="probability").to_newick() == "(a,a,a,a);"


def test_support_moves_with_its_edge_and_a_taxon_stays():
    tree = "(((a,b)'40:g__X',c)'90:f__Y',d,e);"
    assert biomul.reroot(tree, "a").to_newick() == "[&R] (a,(b,(c,(d,e)90)'40:f__Y')g__X);"


def test_a_named_tag_moves_with_its_edge(cli, write):
    tree, wanted = write("(((a,b)[&x=40],c)[&x=90],d,e);", "t"), write("(a,(b,c,(d,e)));", "w")
    flags = "--outgroup", "a", "--min-support", 70
    _, out, err = cli("compare", tree, wanted, *flags, "--support-tag", "x")
    assert "\trf\t0\t" in out and not err
    assert "'x'); pass --support-tag to name" in cli("compare", tree, wanted, *flags)[2]
