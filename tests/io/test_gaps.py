"""Missing and damaged trees keep their places."""

import io
import re
import warnings

import pytest

import biomul
from biomul._io import limits, sources
from biomul._io.newick import table
from tests.io.samples import LAYOUTS, PHYLOXML, TREES, read, written


def survivors(text, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        trees = read(text, errors="skip", **options)
    assert all(tree == biomul.as_multree(TREES[tree.index]) for tree in trees), text
    return [tree.index for tree in trees], [str(warning.message) for warning in said]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("bad", [[0], [2], [1, 2]])
def test_tree_cut_anywhere_costs_only_itself(layout, bad):
    for cut in range(1, len(TREES[0]) - 1):
        rows = written(layout, TREES)
        for i in bad:
            rows[i + 1] = rows[i + 1][: rows[i + 1].index("(") + cut] + "\n"
        text = "".join(rows)
        kept, said = survivors(text)
        assert (kept, len(said)) == ([i for i in range(5) if i not in bad], 1), text
        with pytest.raises(biomul.TreeFormatError, match="errors='skip'") as caught:
            read(text)
        line = "".join(rows[: bad[0] + 2]).count("\n")
        assert (caught.value.tree, caught.value.line) == (bad[0] + 1, line), text


def test_nexus_command_cut_before_its_tree():
    rows = written("nexus", TREES)
    for cut in range(3, rows[3].index("(")):
        assert survivors("".join([*rows[:3], rows[3][:cut] + "\n", *rows[4:]]))[0] == [0, 1, 3, 4]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "damaged", ["((a,b),c;", "(a,b));", "((a,b);(c,d));", "(a:x,b);", "((a)#H1,#H1);", "a),b);"]
)
def test_other_damage(layout, damaged):
    text = "".join(written(layout, [*TREES[:2], damaged, *TREES[3:]]))
    assert survivors(text)[0] == [0, 1, 3, 4]


def test_damage_does_not_hide_the_next_translate():
    text = "#NEXUS translate 1 a; tree t=(1,(1; end; begin trees; translate 1 b; tree u=(1,1);"
    with pytest.warns(biomul.BiomulWarning, match="damaged"):
        assert read(text, errors="skip")[0].leaf_labels == ("b", "b")


def test_error_quotes_the_text():
    with pytest.raises(biomul.TreeFormatError, match=r"line 2.*'\(\(oak,elm\),\(as'"):
        read("(a,b);\n((oak,elm),(as\n(a,b);\n")


@pytest.mark.parametrize("joint", ["", " "])
def test_several_trees_on_a_line(joint):
    assert survivors(joint.join([*TREES[:2], "((a,b);", *TREES[3:]]))[0] == [0, 1, 3, 4]
    assert survivors(joint.join([*TREES[:2], "((a,b", *TREES[3:]]))[0] == [0, 1, 3, 4]


@pytest.mark.parametrize("bad", [0, 2])
@pytest.mark.parametrize("breaks", [r"(?<=[(,])", r"(?<=,)"])
def test_no_part_of_a_wrapped_tree_is_taken_for_a_tree(bad, breaks):
    trees = [re.sub(breaks, "\n", tree) for tree in TREES]
    for damaged in trees[bad][:-2] + ";", trees[bad][:-4], trees[bad].replace(":0.5", ":x"):
        text = "\n".join([*trees[:bad], damaged, *trees[bad + 1 :]])
        assert survivors(text)[0] == [i for i in range(5) if i != bad], text


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("word", ["NA", "NaN", "None", "NoTree", "NA;", "();"])
def test_missing_trees(layout, word):
    word = word.rstrip(";") + ";" if layout == "nexus" else word
    text = "".join(written(layout, [word, TREES[1], word, TREES[3], word]))
    with pytest.warns(biomul.BiomulWarning, match="3 trees are missing.*tree 1.*tree 3.*tree 5"):
        assert [tree.index for tree in read(text)] == [1, 3]
    assert survivors(text, burnin=2)[0] == survivors(text, burnin=0.4)[0] == [3]


@pytest.mark.parametrize(
    "text",
    [
        "{0}\nERROR: too short\n{1}",
        "{0}\n;\n{1}",
        ">g1\n{0}\n>g2\n>g3\n{1}",
        "a1 {0}\na2\na3 {1}",
        ";\n{0}\n{1}",
        "g1 \ng2 {0}\ng3 {1}",
        "# g1\n{0}\n# g2\n# g3\n{1}",
        "[g1]{0}\n[g2]\n[g3]{1}",
        ">g1\n>g2\n{0}\n>g3\n{1}",
        "adh\t\nrbcL\t{0}\nmatK\t{1}",
        "gene\tML\nadh\ttimeout\nrbcL\t{0}\nmatK\t{1}",
    ],
)
def test_line_that_may_stand_for_a_tree(text):
    with pytest.warns(biomul.BiomulWarning, match="passed over"):
        assert len(read(text.format(*TREES))) == 2


@pytest.mark.parametrize("name", ["geneA ", "chrX 101 200 ", "OG1: ", "tree x = ", "'a b' "])
def test_missing_tree_with_a_name(name):
    assert survivors(f"{name}NA\n{name}{TREES[1]}")[0] == [1]


def test_titles_are_no_gaps():
    for text in "{} 0.5 (best)\n", "{}\nlnL = -1.5\n":
        assert survivors("".join(map(text.format, TREES))) == ([0, 1, 2, 3, 4], [])
    assert survivors("Outgroup = None\nTrees from NA\nModel: NA\n" + TREES[0]) == ([0], [])
    text = "Outgroup: none\n{0}\n{1}\nOutgroup: none\n{2}\n# NA\n{3}\n2 1\n{4}\nThe end\n"
    assert survivors(text.format(*TREES)) == ([0, 1, 2, 3, 4], [])


def test_reader_that_stops_early_is_told_too():
    trees = biomul.iter_trees(io.StringIO("NA\n(a,b);\n(a,b);"))
    next(trees)
    with pytest.warns(biomul.BiomulWarning, match="missing"):
        trees.close()


def test_xml():
    tree = PHYLOXML[PHYLOXML.index("<phylogeny") : PHYLOXML.index("</phyloxml>")]
    text = PHYLOXML.replace(tree, tree.replace("1.5", "x") + "<phylogeny/>" + tree)
    with pytest.warns(biomul.BiomulWarning):
        assert [tree.index for tree in read(text, errors="skip")] == [2]


def test_nothing_left_is_an_error():
    with pytest.raises(biomul.TreeFormatError, match="unbalanced"):
        read("((a,b);\n((a,b);", errors="skip")
    with pytest.raises(biomul.OptionError, match="errors"):
        read("(a,b);", errors="ignore")


@pytest.mark.compiled
@pytest.mark.parametrize("layout", LAYOUTS)
def test_across_buffers(layout, monkeypatch):
    monkeypatch.setattr(sources, "CHUNK", 1 << 12)
    trees = ["((a,b),(c" if i % 97 == 5 else f"((a #1,t{i}:1{{x}}),c);" for i in range(8000)]
    with pytest.warns(biomul.BiomulWarning, match="83 trees are damaged"):
        found = read("".join(written(layout, trees)), errors="skip")
    assert [tree.leaf_labels[1] for tree in found] == [f"t{tree.index}" for tree in found]
    assert len(found) == 8000 - 83


@pytest.mark.compiled
def test_open_comment_in_a_long_file(monkeypatch):
    monkeypatch.setattr(sources, "CHUNK", 1 << 16)
    monkeypatch.setattr(limits, "MAX_BYTES", 1 << 22)
    with pytest.warns(biomul.BiomulWarning, match="tree 1, line 1"):
        assert len(read("(a[&r=\n" + f"({'a' * 1000},b);\n" * 6000, errors="skip")) == 6000


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"","x"\n"1","{0}"\n"2",NA\n"3","{2}"\n', [None, None]),
        ('"tree"\n"{0}"\nNA\n"{2}"', [None, None]),
        ('"id" "tree"\n"1" "a" "{0}"\n"2" "b" NA\n"3" "c" "{2}"\n', ["1 a", "3 c"]),
        ('\ufeffMy trees;;\nid;tree;n\na;"{0}";1,5\nb;;2\n;;\nc;"{2}";3\n', ["a", "c"]),
        ('id,tree,note\na,"{0}\n","x\ny"\nb,failed (short),\nc,"{2}\n",""""\n', ["a", "c"]),
        ("id,tree,n\na,{0},1\nb,,2\nc,{2},3\n", ["a", "c"]),
        ("tree\tp\n{0}\t0.5\nNA\t0\ntree\tp\n{2}\t0.5\n", [None, None]),
        (
            "Window\t\tResult\nid\tn\ttree\n-\tbp\tNewick\na\t1\t{0}\nb\t2\t\nc\t3\t{2}",
            ["a 1", "c 3"],
        ),
        ("OG1\t{0}\nOG2\t\nOG3 {2}\n", ["OG1", "OG3"]),
        ('tree\n"{0}"\n""\n"{2}"\n', [None, None]),
    ],
)
def test_tables(text, names):
    text = text.format(*TREES)
    with pytest.warns(biomul.BiomulWarning, match="tree 2.*missing"):
        assert [tree.name for tree in read(text)] == names
    assert survivors(text)[0] == [0, 2]


def test_one_cell_is_one_place():
    assert survivors("a\t{0}\nb\t{1} {1}\nc\t{2}".format(*TREES))[0] == [0, 2]


def test_two_columns_of_trees():
    with pytest.warns(biomul.BiomulWarning, match=r"2 columns of trees \(x, y\)"):
        trees = read("n\tx\ty\n0\t{}\t{}\n1\t{}\t{}\n".format(*TREES))
    assert [tree.name for tree in trees] == ["0 x", "0 y", "1 x", "1 y"]


@pytest.mark.parametrize("row", ["adh\ttimeout", "adh", "adh\t"])
@pytest.mark.parametrize("mark", "\t,")
def test_first_row_without_a_tree(row, mark):
    text = 'gene\ttree\n{}\nrbcL\t"{}"\nmatK\t"{}"'.format(row, *TREES[1:])
    assert survivors(text.replace("\t", mark))[0] == [1, 2]


def test_column_that_starts_with_a_missing_tree(monkeypatch):
    text = "gene\tml\tbayes\ng1\t{0}\tNA\ng2\t{2}\t{3}\n".format(*TREES)
    kept, said = survivors(text)
    assert kept == [0, 2, 3] and "2 columns of trees" in said[0]
    monkeypatch.setattr(table, "_AHEAD", 0)
    with pytest.warns(biomul.BiomulWarning, match="further column"):
        assert len(read(text)) == 2


def test_zero_bytes_cost_one_tree():
    assert survivors("{0}\n((a,\0\0\0\0\n{2}\n".format(*TREES))[0] == [0, 2]
