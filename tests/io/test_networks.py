"""Reading extended Newick. Folding, and the way there and back, are in tests/trees."""

import io
import math

import pytest

import biomul
from biomul._io import limits
from biomul._trees.support import supports
from biomul._trees.tree import arrays_of


def read(text, **options):
    return biomul.read(io.StringIO(text), networks="unfold", **options)


def unfolded(text):
    (tree,) = read(text)
    return tree.to_newick()


def nested_hybrids(depth):
    text = "a"
    for k in range(depth):
        text = f"(({text})#H{k},#H{k})"
    return text + ";"


@pytest.mark.parametrize(
    ("network", "tree"),
    [
        ("((a,(q)#H1),(#H1,b));", "((a,q),(q,b));"),
        ("((a,#H1),((q,r)#H1,b));", "((a,(q,r)),((q,r),b));"),
        ("((a,(q,r)x#H1),(x#H1,b));", "((a,(q,r)x),((q,r)x,b));"),
        ("((a,(q)x#1),(x#1,b));", "((a,q),(q,b));"),
        ("((a,q#H1),(#H1,b));", "((a,q),(q,b));"),
        ("((a,#H1),(q#H1,b));", "((a,q),(q,b));"),
        ("((a,q#H1),(q#H1,b));", "((a,q),(q,b));"),
        ("((a,(q)##H1),(#H1,b));", "((a,q),(q,b));"),
        ("((a,(q)#LGT1),(##lgt1,b));", "((a,q),(q,b));"),
        ("((a,(q)#R0),(#R0,(r)#H0),#H0);", "((a,q),(q,r),r);"),
        ("((a,(q)#H1),(#H1,b),(c,#H1));", "((a,q),(q,b),(c,q));"),
        ("(a,((q)#H1,#H1));", "(a,(q,q));"),
        ("((a,((q)#H1)#H2),(#H2,#H1));", "((a,q),(q,q));"),
        ("((a,(#H1)#H2),(#H2,(q)#H1));", "((a,q),(q,q));"),
        ("((((a,(q)#H1),#H1)));", "((a,q),q);"),
        ("((a,(q,r)#H1),((r,q)#H1,b));", "((a,(q,r)),((r,q),b));"),
        ("((a,(q)#H1),b);", "((a,q),b);"),
        ("(a,\n(q)#H1,\n#H1\n);", "(a,q,q);"),
        ("((a,(q*LOST,r)#H1),(#H1,b));", "((a,r),(r,b));"),
        # What is no tag.
        ("(a#1,b#H2,c);", "('a#1','b#H2',c);"),
        ("('a#H1','a#H1',(q)#H1,#H1);", "('a#H1','a#H1',q,q);"),
        ("(a #1,b #1,c);", "(a,b,c);"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*gene losses")
def test_forms(network, tree):
    assert unfolded(network) == tree


@pytest.mark.parametrize(
    ("first", "second", "lengths"),
    [
        (":2::0.7", ":4::0.3", [3, 5]),
        (":2:90:0.7", ":4:80:0.3", [3, 5]),
        (":::0.7", ":::0.3", [1, 1]),
        (":2::", ":4:", [3, 5]),
        (": 2 : : 0.7", "::80", [3, 1]),
        ("[&gamma=0.7]:2", "[&gamma=0.3]:4", [3, 5]),
        (":2[&gamma=0.7]", ":4[c]::3e-1[c]", [3, 5]),
    ],
)
def test_each_copy_takes_the_length_of_its_own_edge(first, second, lengths):
    (tree,) = read(f"((q:1)#H1{first},#H1{second});")
    assert arrays_of(tree).details.lengths[1:].tolist() == lengths


def test_lengths_of_a_hybrid_leaf_and_of_a_tree_with_empty_fields():
    assert unfolded("(q#H1:1::0.6,#H1:2::0.4,#H1);") == "(q:1.0,q:2.0,q);"
    assert unfolded("(a:1::,(b:2::1.0,c:::1):3::1.0);") == "(a:1.0,(b:2.0,c):3.0);"


@pytest.mark.parametrize("below", ["(q,r)", "((q,r))"])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (":1:90:0.7", ":1:80:0.3", [90, 80]),
        (":1:90:0.7", ":1::0.3", [90]),
        (":1::0.7", ":::0.3", []),
        ("[&prob=0.7]", "[&probability=0.3]", []),
        (":1[0.7]", ":1[0.3]", []),
        ("[&gamma=0.7,posterior=0.9]", "", [0.9]),
    ],
)
def test_a_probability_is_no_support(below, first, second, expected):
    (tree,) = read(f"((a,{below}#H1{first}),(b,#H1{second}));")
    assert [x for x in supports(tree).tolist() if not math.isnan(x)] == expected


def test_copies_keep_their_tags():
    (tree,) = read("(g[&&NHX:S=oak],h#H1[&&NHX:S=mint],#H1[&gamma=0.2]);")
    assert biomul.as_multree(tree, biomul.annotation("S")).leaf_labels == ("oak", "mint", "mint")


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("((a,#H1),(#H1,b));", 5, "'#H1' has no definition"),
        ("(a,#H7);", 4, "'#H7' has no definition"),
        ("((a,#H1)#H1,b);", 5, "'#H1'.*cycle"),
        ("((a,#H2)#H1,(b,#H1)#H2);", 16, "'#H1'.*cycle"),
        ("(a,#H1)#H1;", 4, "'#H1'.*cycle"),
        ("((a)#H1,(b)#H1);", 12, "'#H1' has two definitions"),
        ("((a:1)#H1,(a:2)#H1);", 16, "'#H1' has two definitions"),
        ("(a#H1,b#H1);", 7, "'#H1' has two definitions.*'a'.*'b'"),
        ("((a)#H1,#H1:1:2:3:4);", 18, "':'"),
        ("((a)#H1,#H1:1::x);", 15, "':'"),
    ],
)
def test_faults_name_the_tag_and_the_place(text, column, message):
    with pytest.raises(biomul.TreeFormatError, match=message) as raised:
        read(f"(a,b);\n{text}\n(c,d);")
    assert (raised.value.tree, raised.value.line, raised.value.column) == (2, 2, column)
    with pytest.warns(biomul.FormatWarning, match="skipped"):
        assert [x.index for x in read(f"(a,b);\n{text}\n(c,d);", errors="skip")] == [0, 2]


def test_the_size_is_counted_first(monkeypatch):
    with pytest.raises(biomul.TooLargeError, match=r"tree 1.*unfolds to more than"):
        read(nested_hybrids(60), errors="skip")
    monkeypatch.setattr(limits, "MAX_NODES", 2047)
    assert read(nested_hybrids(10))[0].n_leaves == 1024
    with pytest.raises(biomul.TooLargeError):
        read(nested_hybrids(11))


def test_nodes_with_one_child_do_not_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 1000)
    chain = "(" * 200 + "q:1" + ")x:1" * 200
    (tree,) = read(f"(({chain})#H1{',#H1' * 200});")
    assert arrays_of(tree).details.lengths[1:].tolist() == [201] * 201


@pytest.mark.parametrize(
    "text",
    [
        "((a,(q)#H1),(#H1,b));",
        "((a,(q)#H1:1::0.6),(#H1:1::0.4,b));",
        "(a:1::1.0,b);",
        "#NEXUS\nbegin networks; network n = ((q)#H1,#H1); end;",
        "#NEXUS\nbegin networks; tree n = ((q)#H1,#H1); end;",
    ],
)
def test_the_refusal_names_the_option(text):
    with pytest.raises(biomul.TreeFormatError, match=r"networks='unfold'.*every hybrid for a poly"):
        biomul.read(io.StringIO(text))


def test_a_rare_tag_is_still_a_name_without_the_option():
    with pytest.warns(biomul.FormatWarning, match=r"'#h1' was read as a leaf.*networks='unfold'"):
        assert biomul.as_multree("((a,b)#h1,#h1);").leaf_labels == ("a", "b", "#h1")


def test_wrong_value():
    with pytest.raises(biomul.OptionError, match="networks must be"):
        biomul.iter_trees(io.StringIO("(a,b);"), networks=True)


def test_nexus():
    text = """#NEXUS
    begin trees; tree t = (a,b); end;
    Begin networks; Translate 1 oak, 2 'mint #2', 3 elm;
    tree STATE_0 = [&R] (((1:2,(2:1)#H1[&gamma=0.9]:1)S1:1,(#H1:1,3:2)S2:1)R:1);
    Network n = (1,2#H1,#H1);
    End;
    BEGIN PHYLONET; Cmpnets n n -m luay; END;"""
    assert [(x.name, arrays_of(x).names) for x in read(text)] == [
        ("t", ["a", "b"]),
        ("STATE_0", ["oak", "mint #2", "mint #2", "elm"]),
        ("n", ["oak", "mint #2", "mint #2"]),
    ]
    assert [x.name for x in biomul.read(io.StringIO(text))] == ["t"]


def test_a_table_and_a_stream():
    text = 'name,tree\nx,"((q)#H1,#H1);"\ny,"(a,b);"\n'
    trees = biomul.iter_trees(io.StringIO(text), networks="unfold", into="biopython")
    assert [[leaf.name for leaf in x.get_terminals()] for x in trees] == [["q", "q"], ["a", "b"]]


PHYLONET = """Inferred Network #{0}:
((a:1.0,({1}:1.0)#H1:1.0::0.6):0.5,(#H1:1.0::0.4,b:0.3):0.2);
Total log probability: -12.{0}
Visualize in Dendroscope : ((a,({1})#H1),(#H1,b));
"""
POLYPHEST = "multree: ((a,{1}),({1},b));\nnetwork: ((a,({1})#H0),(#H0,b));\nTime taken: 0.{0}\n"
SNAQ = """((a,({1})#H7:::0.8),(#H7:::0.2,b)); -Ploglik = 2{0}.3
 Dendroscope: ((a,({1})#H7),(#H7,b));
"""
SNAQ_LIST = "((a,({1})#H7:::0.8),(#H7:::0.2,b));, with -loglik 2{0}.3 (best, sorted; the smaller)\n"
ALONE = "Visualize in Dendroscope : ((a,({1})#H1),(#H1,b));\n"


@pytest.mark.parametrize("form", [PHYLONET, POLYPHEST, SNAQ, SNAQ_LIST, ALONE])
def test_each_network_of_a_program_is_read_once(form):
    trees = read("".join(form.format(k, name) for k, name in enumerate("qrr", 1)))
    assert ["".join(x.leaf_labels) for x in trees] == ["aqqb", "arrb", "arrb"]
    assert [x.index for x in trees] == [0, 1, 2]


def test_the_log_before_phylonets_results():
    trials = "-12.3: ((a,(s)#H1),(#H1,b));\n-1.3E2: ((a,s),b);\nRunning Time (min): 0.1\n=====\n"
    runs = "".join(f"Results after run #{k}\n{trials}\n" for k in (1, 2))
    results = PHYLONET.format(1, "q") + PHYLONET.format(2, "r")
    trees = read(f"\nInferNetwork_MPL (gt0,gt1) 1 -di\n\n{runs}{results}")
    assert ["".join(x.leaf_labels) for x in trees] == ["aqqb", "arrb"]


def test_another_network_is_no_repeat():
    assert len(read("((a,b),q);\n" + ALONE.format(1, "q"))) == 2


def test_commands(cli, write):
    truth, found = write("((a,q),(q,b));", "truth.nwk"), write(PHYLONET.format(1, "q"), "net.txt")
    status, _, err = cli("compare", truth, found)
    assert status == 2 and "pass --networks" in err and "networks=" not in err
    assert cli("compare", truth, found, "--networks") == cli("compare", truth, truth)
