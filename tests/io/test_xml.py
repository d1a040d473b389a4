import io

import pytest
from Bio import Phylo

import biomul
from tests.io.samples import NEXML, PHYLOXML


def read(text, encoding="utf-8", **options):
    return biomul.read(io.BytesIO(text.encode(encoding)), **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    "text", [NEXML, PHYLOXML, "\n" + PHYLOXML.replace("xmlns", "about")], ids=list("123")
)
def test_labels_lengths_and_order(text, encoding):
    (tree,) = read(text, encoding)
    assert (tree.name, tree.to_newick()) == ("first", "[&R] ((é:1.5,É):0.0,é:2.0,id:2.0);")


@pytest.mark.parametrize("format", ["nexml", "phyloxml"])
def test_what_biopython_writes(format):
    text, tree = io.StringIO(), "((a,b),(a,c));"
    handle = io.BytesIO() if format == "nexml" else text
    Phylo.write(biomul.as_multree(tree).to_biopython(), handle, format)
    content = handle.getvalue()
    (again,) = read(content.decode() if isinstance(content, bytes) else content, format=format)
    assert biomul.rf_distance(again, tree) == 0


def test_deep_phyloxml():
    body = (
        "<clade><clade><name>x</name></clade>" * 3000
        + "<clade><name>x</name></clade>"
        + "</clade>" * 3000
    )
    assert read(f"<phyloxml><phylogeny>{body}</phylogeny></phyloxml>")[0].n_leaves == 3001


def test_network_beside_a_tree_is_skipped_aloud():
    with pytest.warns(biomul.BiomulWarning, match="network 'n'"):
        assert len(read(NEXML.replace("</trees>", '<network id="n"/></trees>'))) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            NEXML.replace("</tree>", '<edge id="h" source="r" target="a"/></tree>'),
            "line 11.*network",
        ),
        (NEXML.replace('<edge id="e3" source="i" target="b"/>', ""), "line 5.*one tree"),
        (NEXML.replace('otu="2"', 'otu="9"'), "line 5.*cannot be read"),
        (PHYLOXML.replace("1.5", "1,5"), "tree 1.*cannot be read"),
        (PHYLOXML[:-20], "line 6.*broken XML"),
        ("<html></html>", "root is <html>"),
        ("<phyloxml>" + "<a>" * 200, "nest more than"),
        (
            '<!DOCTYPE p [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'
            + PHYLOXML.replace("first", "&b;"),
            "entity",
        ),
    ],
    ids=list("12345678"),
)
def test_broken_documents(text, message):
    with pytest.raises(biomul.TreeFormatError, match=message):
        read(text)


def test_external_entities_are_not_fetched(write):
    outside = write('<!ENTITY e "fetched">', "outside.dtd").as_uri()
    for head in (
        f'<!DOCTYPE p [<!ENTITY e SYSTEM "{outside}">]>',
        f'<!DOCTYPE p SYSTEM "{outside}">',
    ):
        with pytest.raises(biomul.TreeFormatError, match="entity"):
            read(head + PHYLOXML.replace("first", "&e;"))


def test_values_outside_the_schema_need_no_filter_on_warnings(monkeypatch):
    """All threads share the filters, so a reader that changed them could leave them changed."""
    odd = """<property ref="my species" applies_to="leaf" datatype="text" unit="?">oak</property>
    <sequence type="gene"><symbol>a b</symbol>
    <mol_seq>12</mol_seq><annotation ref="?"/></sequence>"""
    text = (
        f"<phyloxml><phylogeny><clade>{f'<clade>{odd}</clade>' * 2}</clade></phylogeny></phyloxml>"
    )
    read(text)  # imports may use filters
    with monkeypatch.context() as patch:
        patch.delattr("warnings.catch_warnings")
        (tree,) = read(text)
    assert tree.leaf_labels == ("a_b", "a_b")
    assert biomul.as_multree(tree, biomul.annotation("my species")).leaf_labels == ("oak", "oak")
