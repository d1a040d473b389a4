"""Marks, losses and taxa at inner nodes; NEXUS by its standard."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._trees.tree import arrays_of
from tests.io.samples import PHYLOXML, read


@pytest.mark.parametrize(
    "mark", [" #1", " $2", " '#1'", " #0.25", " # 1", "{Fg}", " {a b}", "{x,y} #1"]
)
@pytest.mark.parametrize(
    "text",
    ["((a@:1,b:1)9@:1,c:1);", "((a:1@,b:1)9:1@,c:1)@;", "(('a'@ : 1,b:1[x]@)9:1,c[x]@:1);"],
)
def test_marks_are_no_part_of_a_tree(text, mark):
    (tree,) = read(text.replace("@", mark))
    assert tree.to_newick().startswith("((a:1.0,b:1.0)9:1.0,c:1.0)")


def test_names_that_only_look_marked():
    names = ["6_1#12", "a$1", "a{1}b", "x #1b", "'a #1'", "'b{c}'", "'d*LOST'", "{e}", "f*LOSTs"]
    tree = biomul.as_multree(f"({','.join(names)});")
    assert arrays_of(tree).names == [name.strip("'") for name in names]
    assert biomul.as_multree(tree.to_newick()) == tree == tree.to_biopython().to_multree()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(lane #1,lane #2);", "both read as"),
        ("(isolate #12,b);", "was read as"),
        ("(a\uff0cb,c);", "full-width"),
    ],
)
def test_doubtful_names(text, message):
    with pytest.warns(biomul.BiomulWarning, match=message):
        assert read(text)[0].n_leaves == 2


def test_other_code_pages():
    with pytest.warns(biomul.BiomulWarning, match="garbled"):
        assert read("(дуб,elm);".encode("cp1251"))[0].n_leaves == 2


def test_losses():
    with pytest.warns(biomul.BiomulWarning, match="losses") as said:
        trees = read("((a:1,n1*LOST:1):2,(b*LOST,c*LOST),b:1);\n" * 2)
    assert [tree.to_newick() for tree in trees] == ["(a:3.0,b:1.0);"] * 2 and len(said) == 1


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("((b:2,(c:3,d:4)e:5)f:1)a;", "((b:2,(c:3,d:4):5):1,a:0);"),
        ("((1,(2,3)))4;", "((1,(2,3)),4);"),
        ("((a,b))100;", "(a,b);"),
        ("((a,b))Root;", "(a,b);"),
        ("((a,b)N1)N0;", "(a,b);"),
        ("((a,b))OG0001;", "(a,b);"),
        ("(((a)Abies,b))Plantae;", "(a,b);"),
        ("((a:1)f[&index=2,sampled_ancestor=true]:2,b:1);", "((a:1,f:0):2,b:1);"),
        ("(((a)f[&sampled_ancestor])g[&x=1,sampled_ancestor],b);", "(((a,f),g),b);"),
        ("((a:1)f[&sampled_ancestor=false]:2,b:1);", "(a:3,b:1);"),
        ("#NEXUS begin trees; translate 1 a, 2 b, 3 c; tree t=((1 #1,2))3;", "((a,b),c);"),
    ],
)
def test_taxa_at_inner_nodes(text, meant):
    assert read(text) == read(meant)


@given(st.lists(st.text("ab", min_size=1, max_size=20), min_size=2, max_size=30))
def test_names_of_any_length_are_told_apart(names):
    (tree,) = read(f"({','.join(names + names)});")
    assert arrays_of(tree).names == names + names and len(arrays_of(tree).vocabulary) == len(
        set(names)
    )


def test_name_of_a_tree():
    assert read("MT-5 <3> (a,b);\n>x (a,b);")[0].name == "MT-5 <3>"


@pytest.mark.parametrize(
    "body",
    [
        "begin taxa; taxlabels O[x]ak elm; end; be[x]gin trees; tr[x]ee t=(oAK,E[x][y]LM);",
        "begin trees; translate 1 Oak, 2 elm; tree t=(OAK,2);",
        "begin taxa; taxlabels Oak elm; end; begin trees; translate 1 OAK, 2 Elm; tree t=(1,2);",
        "begin characters; dimensions newtaxa ntax=2; matrix\nOak A\nelm A; end; tree t=(1,2);",
        "begin taxa; title 'A 1'; taxlabels Oak elm; end; begin taxa; title B; taxlabels x y; end;"
        "begin trees; link characters=B taxa=a_1; tree t=(1,2);",
        "begin taxa; taxlabels Oak elm; end; begin x; taxlabels y z; end; tree t=(1,2);",
        'begin x; a 5 "; end; begin trees; tree t=(Oak,elm); end; begin x; a 6 "; end;',
        "begin\xa0taxa; taxlabels\xa0Oak\xa0elm; end; tree t=(1,2);",
        "begin trees; tree*t=(Oak,elm);",
        "begin x; a 'tis; end; begin trees; tree t=('Oak',elm); end;",
        "begin x; a 'b; end;' \"c;d\"; tree u=(x,y); end; begin trees; tree t=(Oak,elm); end;",
    ],
)
def test_nexus(body):
    assert [tree.leaf_labels for tree in read(f"#NEXUS\n{body}")] == [("Oak", "elm")]


def test_quotes_around_a_tree_command():
    text = "#NEXUS tree t=(a,b);\nbegin x; a ' ; end;\ntree u=(a,b);\nbegin x; a ' ; end;"
    with pytest.warns(biomul.BiomulWarning, match="between quotes"):
        assert len(read(text)) == 1


def test_comment_inside_a_newick_name_may_hide_a_comma():
    with pytest.raises(biomul.TreeFormatError, match="missing"):
        read("(a[x]b,c);")


def test_foreign_xml():
    foreign = '<x:a xmlns:x="urn:x"><name>z</name><clade/></x:a>'
    text = PHYLOXML.replace("</name>", f"</name>{foreign}").replace("</tax", f"{foreign}</tax")
    assert read(text) == read(PHYLOXML)
    with pytest.raises(biomul.TreeFormatError, match="recPhyloXML"):
        read("<recPhylo><spTree/></recPhylo>")
