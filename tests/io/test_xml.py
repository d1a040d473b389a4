import io

import pytest
from Bio import Phylo

import biomul

NEXML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<nexml xmlns="http://www.nexml.org/2009" version="0.9">
<otus id="o"><otu id="1" label="é"/><otu id="2" label="É"/>
<otu id="3" label="é"/><otu id="id"/></otus>
<trees id="ts" otus="o"><tree id="t" label="first">
<node id="r" root="true"/><node id="i"/><node id="a" otu="1"/><node id="b" otu="2"/>
<node id="c" otu="3" label="other"/><node id="d" otu="id"/>
<edge id="e1" source="r" target="i" length="0"/><edge id="e2" source="i" target="a" length="1.5"/>
<edge id="e3" source="i" target="b"/><edge id="e4" source="r" target="c" length="2"/>
<edge id="e5" source="r" target="d" length="2"/>
</tree></trees></nexml>"""

PHYLOXML = """<phyloxml xmlns="http://www.phyloxml.org"><phylogeny rooted="true"><name>first</name>
<clade><clade branch_length="0">
<clade><name>é</name><branch_length>1.5</branch_length></clade>
<clade><taxonomy><scientific_name>É</scientific_name></taxonomy></clade></clade>
<clade branch_length="2"><name>é</name></clade><clade branch_length="2"><name>id</name></clade>
</clade></phylogeny></phyloxml>"""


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
