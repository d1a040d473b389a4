"""Reports, reconciled trees, folders and maps in the forms that other programs write."""

import io
import shlex
import tarfile
import unicodedata
import warnings
import zipfile
from pathlib import Path

import dendropy
import pytest
from Bio import Phylo

import biomul
from biomul._io import sources
from biomul._trees.tree import arrays_of
from tests.tables import rows

FORMS = Path(__file__).with_name("forms")
MATCH, WEAK = "--labels '^[^_]+' --mismatch match", "five_collapsed.nwk --min-support"


@pytest.mark.parametrize(
    ("words", "distances", "said"),
    [
        (
            "generax.nhx five.nwk --tag S --species-tree --min-support 0.7",
            "0",
            "generax.nhx) has no support",
        ),
        (f"gtdb.nwk {WEAK} 70", "0", ""),
        (f"figtree.nex {WEAK} 70", "0", ""),
        (f"figtree.nex {WEAK} 70 --support-tag bootstrap", "0", ""),
        ("three_values.nwk five.nwk --min-support 70", "1", "three numbers"),
        ("three_values.nwk five.nwk --min-support 70/0/0", "0", ""),
        (f"two_values.nwk {WEAK} 80/95", "0", ""),
        (f"splitstree.nwk {WEAK} 70", "0", ""),
        (f"ete_losses.nhx five.nwk {MATCH}", "2", "losses"),
        (f"ranger.out five.nwk {MATCH}", "0 2", "seems to be a species tree"),
        ("panther_a.tree panther_b.tree", "4", ""),
        ("raxml8 species.nwk", "0 4 NaN NaN 4 4 0 4", "several trees per run"),
        ("unnamed_leaf.nwk species.nwk --skip-bad", "0 NaN 4", "tree 2"),
        ("run_a.tar.gz run_b.tar.gz", "0 0 0", ""),
        ("joined.tar.gz species.nwk", "0 4", ""),
        ("with_sheet species.nwk", "0 4", "notes.xlsx"),
        ("same_ids.nwk species.nwk --map same_ids.tsv", "0", ""),
        ("four_a.nwk four_b.nwk --map remarks.csv", "4", ""),
        ("wildcards.nwk five.nwk --map wildcards.smap", "0", ""),
    ],
)
def test_distances(cli, monkeypatch, words, distances, said):
    monkeypatch.chdir(FORMS)
    status, out, err = cli("compare", *shlex.split(words))
    assert (status, [row["distance"] for row in rows(out)]) == (0, distances.split())
    assert said in err if said else "warning" not in err
    assert "five" not in err


def heard(source, **options):
    """The trees of a source, and all its warnings as one text."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        trees = biomul.read(io.StringIO(source) if isinstance(source, str) else source, **options)
    return trees, "\n".join(str(x.message) for x in said)


def newicks(trees):
    return " ".join(tree.to_newick() for tree in trees)


@pytest.mark.parametrize("tag", ["&&NHX:evoltype=L", "&&NHX:S=x:Ev=GLos:D=N", '&event="loss"'])
def test_losses_by_tag(tag):
    text = f"((a,b:1[{tag}])[{tag}],(c,d));"
    trees, said = heard(f"(x,y);\n{text}\n" * 3)
    assert newicks(trees) == " ".join(["(x,y); (a,(c,d));"] * 3) and "losses" in said
    for host in (
        Phylo.read(io.StringIO(text), "newick"),
        dendropy.Tree.get_from_string(text, "newick"),
    ):
        with pytest.warns(biomul.BiomulWarning, match="losses"):
            assert host.to_multree().leaf_labels == ("a", "c", "d")


def test_a_loss_without_a_name():
    assert newicks(heard("((a,[&&NHX:evoltype=L]),(c,d));")[0]) == "(a,(c,d));"


def test_what_is_no_loss():
    trees, said = heard('((a[&type=L],b[&type="H"]),c[&type="L"]);')
    assert (newicks(trees), said) == ("((a,b),c);", "")
    trees, said = heard("(a[&&NHX:Ev=L],b[&&NHX:Ev=L]);(a[&&NHX:S=L],Glossina[&&NHX:S=Glos]);")
    assert (newicks(trees), said) == ("(a,b); (a,Glossina);", "")
    trees, said = heard("((a,loss_1),b);")
    assert trees[0].n_leaves == 3 and "'loss_1' was read as a gene" in said


@pytest.mark.parametrize(
    "remark",
    [
        "The cost is: 5 (Duplications: 1, Losses: 3)",
        "total cost 5 (D:1,L:3)",
        "(Duplications: 1, Losses: 3)",
        "Options used (seed=1,n=5) today",
        "(rooted by midpoint, see notes)",
        "score (dups:1, losses:3)",
        "rates (D=1,L=3)",
    ],
)
def test_a_remark_in_brackets_is_no_tree(remark):
    trees = heard(f"{remark}\n(a,b);\n(a,c);\n{remark}\n(b,c);\n{remark}")[0]
    assert newicks(trees) == "(a,b); (a,c); (b,c);"


def test_remarks_that_differ_in_their_numbers_get_one_warning():
    said = heard("".join(f"(a,b);\nscore (dups:{i}, losses:3)\n" for i in range(9)))[1]
    assert said.count("taken for a title") == 1


def test_a_bracket_that_may_be_a_remark_is_pointed_out():
    trees, said = heard("(a,b);\n(a,c);\n(c:1, d:2)\n(b,c);\n")
    assert len(trees) == 4 and "line 3" in said and "was read as a tree" in said


def test_trees_without_semicolons_are_no_remarks():
    assert newicks(heard("my tree (a: 1, b: 2)\nyour tree (a,c)")[0]) == "(a:1.0,b:2.0); (a,c);"


@pytest.mark.parametrize(
    "heading",
    ["Species Tree:\n---\n", "# species_tree\n[&R] ", "S:\t", "[Species tree] ", "species tree="],
)
def test_a_species_tree_among_gene_trees(heading):
    assert "species tree, and counts" in heard(f"{heading}(a,b);\n(a_1,b_1);\n")[1]
    if heading != "S:\t":  # ALE's comes first
        assert "species tree, and counts" in heard(f"(a_1,b_1);\n{heading}(a,b);\n")[1]
    assert heard(f"{heading}(a,b);\n")[1] == ""


def test_legends(monkeypatch):
    monkeypatch.setattr(sources, "CHUNK", 7)
    first, second = "(AN1,AN2);\nAN1:X|a=1;\nAN0:x;\nAN2:Y|b:2;\n", "(AN1,AN2);\nAN2:p;\nAN1:q;"
    trees, said = heard(first + "(c,d);\n" + second)
    assert [x.leaf_labels for x in trees] == [("X|a=1", "Y|b:2"), ("c", "d"), ("q", "p")]
    assert ([x.index for x in trees], said) == ([0, 1, 2], "")
    trees, said = heard("(AN1,AN2);\nAN1:p;\n(c,d);", errors="skip")
    assert [x.index for x in trees] == [1] and "'AN2' no name" in said
    assert "make a map file" in heard("(AN1,AN2);\nAN1\tp\nAN2\tq\n")[1]
    assert newicks(heard("(a,b);\na:0.5;")[0]) == "(a,b); 'a':0.5;"


@pytest.mark.parametrize("text", ["(a,b,c):0[&U];", "(a,b,c)[&u];", "(a,b,c)x:1[&U][y];\n"])
def test_a_flag_after_the_tree(text):
    assert [arrays_of(tree).header.rooted for tree in heard(text * 3 + "[&R]" + text)[0]] == [
        0,
        0,
        0,
        1,
    ]


def test_a_flag_after_the_semicolon_is_not_the_next_tree_s():
    text = "(a,b);[&U]\n(a,b);\n(a,b); [&R] (a,b);\n(a,b); [&R]"
    assert [arrays_of(tree).header.rooted for tree in heard(text)[0]] == [
        False,
        None,
        None,
        True,
        True,
    ]


def test_a_report_with_tabs_is_no_table():
    text = "S:\t(a,b);\nInput from:\tx.ale\nML \t0.1\t0.2\n(a_1,b_1);\nTotal \t0\t2\n"
    trees, said = heard(text)
    assert [x.index for x in trees] == [0, 1] and "missing" not in said
    nexus = "#NEXUS\nbegin trees; tree species_tree = (a,b); tree g = (a,b); end;"
    assert "'species_tree' seems to be a species tree" in heard(nexus)[1]


def test_a_warning_of_a_name_has_its_own_tree():
    trees, said = heard("".join(f"(a{i},b{i});\n" for i in range(30)) + "(loss,c);\n(d,e);\n")
    assert [x.leaf_labels[0] for x in trees] == [*(f"a{i}" for i in range(30)), "loss", "d"]
    assert "tree 31," in said


def test_a_tag_whose_name_is_quoted():
    text = '((a,b)[&"Consensus support(%)"=40.0],c,d);'
    assert biomul.collapse(text, 70, tag="Consensus support(%)").to_newick() == "(a,b,c,d);"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("((a,b)[&bootstrap={40,50}],(c,d)[&bootstrap=90],e);", "'bootstrap={40,50}'"),
        ("((a,b)400,(c,d)990,e);", "support=700"),
    ],
)
def test_weak_edges_do_not_stay_in_silence(text, said):
    with pytest.warns(biomul.BiomulWarning) as warned:
        biomul.collapse(text, 70)
    assert said in str(warned[0].message)


def test_a_duplication_score_is_no_support():
    score = '<confidence type="duplication_confidence_score">0.1</confidence>'
    bootstrap = '<confidence type="bootstrap">{}</confidence>'.format
    clades = "".join(
        f"<clade>{own}<clade><name>{x}</name></clade><clade><name>{x}</name></clade></clade>"
        for x, own in zip("abc", (score + bootstrap(90), score, bootstrap(40) + score), strict=True)
    )
    phylogeny = f'<phylogeny rooted="true"><clade>{clades}</clade></phylogeny>'
    (tree,), _ = heard(f'<phyloxml xmlns="http://www.phyloxml.org">{phylogeny}</phyloxml>')
    assert biomul.collapse(tree, 70).to_newick() == "[&R] ((a,a)90.0,(b,b),c,c);"


def test_support_after_the_length():
    text = "((a:1:100,b:1:100):2:40,(c:1,d:1)x:2:90[y]);"
    assert biomul.collapse(text, 70).to_newick() == "(a:1.0,b:1.0,(c:1.0,d:1.0)x:2.0);"
    assert biomul.collapse(text, 95).to_newick() == "(a:1.0,b:1.0,c:1.0,d:1.0);"
    for broken in "(chr1:100:0.1,b:1);", "((a,b):1:90:0.4,c);":
        with pytest.raises(biomul.TreeFormatError, match="second ':'"):
            biomul.as_multree(broken)


def folder_of(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def tar_of(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            if text.startswith("-> "):
                entry.type, entry.linkname = tarfile.LNKTYPE, text[3:]
            else:
                entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return data.getvalue()


def zip_of(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def listed(source):
    trees, said = heard(io.BytesIO(source) if isinstance(source, bytes) else source)
    return [(tree.name, tree.to_newick()) for tree in trees], said


def test_a_folder_and_its_archives_are_read_alike(tmp_path):
    files = {"t/z/g.nwk": "(a,b);", "t/é.nwk": "(a,c);", "t/Icon\r": "", "t/f.nwk": "(b,c);"}
    expected = [("f.nwk", "(b,c);"), ("z/g.nwk", "(a,b);"), ("é.nwk", "(a,c);")], ""
    decomposed = {unicodedata.normalize("NFD", f"./run/{k}"): x for k, x in files.items()}
    backslashed = {f"run/{k}".replace("/", "\\"): x for k, x in files.items()}
    unflagged = zip_of({k.replace("é", "??"): x for k, x in files.items()})
    for source in (
        folder_of(tmp_path, decomposed),
        tar_of(decomposed),
        zip_of(backslashed),
        unflagged.replace(b"t/??", "t/é".encode()),
    ):
        assert listed(source) == expected


def test_tar_archives(monkeypatch):
    joined = b"".join(tar_of({f"g{i:04}": "(a,b);"}) for i in range(1100))
    assert len(listed(joined)[0]) == 1100
    assert listed(tar_of({"b": "(a,b);", "a": "-> b"})) == ([("a", "(a,b);"), ("b", "(a,b);")], "")
    found, said = listed(tar_of({"a": "(a,b);"}) + tar_of({"a": "(a,c);"}))
    assert found == [("a", "(a,c);")] and "more than once" in said
    monkeypatch.setattr(sources, "_MOST_HELD", 2500)
    found, said = listed(tar_of({f"x/{name}": "(a,b);" for name in "bacd"}))
    assert ([name for name, _ in found], said) == (list("abcd"), "")
    found, said = listed(tar_of(dict.fromkeys("bdac", "(a,b);")))
    assert len(found) == 4 and "out of order" in said


def test_joined_zip_archives_are_refused():
    with pytest.raises(biomul.TreeFormatError, match="joined"):
        listed(zip_of({"a": "(a,b);"}) + zip_of({"b": "(a,b);"}))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.docx", zip_of({"[Content_Types].xml": "", "word/document.xml": "<w/>"})),
        ("plot.R", "x <- c(1,2)\nplot(f(x,y), z\n"),
        ("run.py", "print(a,b);\n"),
        ("fit.R", "x <- c(1,2);\n"),
        ("job.run", "#!/usr/bin/perl\nmy ($a,$b);\n"),
        ("run.log", "step 1) done\n"),
        ("beast.xml", "<beast/>"),
        ("seqs.txt", ">a\nACGT\n"),
        ("core", b"\x7fELF\2\1\1" + bytes(99)),
    ],
    ids=lambda x: x[:9] if isinstance(x, str) else "",
)
def test_a_stray_file_is_passed_over(tmp_path, name, content):
    found, said = listed(folder_of(tmp_path, {"g1.nwk": "(a,b);", name: content}))
    assert found == [("g1.nwk", "(a,b);")] and f"no tree was found in {name}" in said


def test_a_broken_archive_costs_only_its_place(tmp_path):
    folder = folder_of(tmp_path, {"a.zip": b"PK\3\4 and no more", "g.nwk": "(a,b);"})
    with pytest.raises(biomul.TreeFormatError, match=r"a\.zip.*errors='skip'"):
        biomul.read(folder)
    assert [tree.index for tree in heard(folder, errors="skip")[0]] == [1]


@pytest.mark.parametrize(
    ("names", "said"),
    [
        ("g1.best.nwk g1.boot.nwk", "several trees per run"),
        ("Gene_Trees/OG1_tree.txt Resolved_Gene_Trees/OG1_tree.txt", "several trees per run"),
        ("RAxML_bestTree.rbcL RAxML_bipartitionsBranchLabels.rbcL", "several trees per run"),
        ("OG1.nwk SpeciesTree_rooted.txt", "seems to be a species tree"),
        ("RAxML_bestTree.rbcL RAxML_bestTree.matK", ""),
        ("g1_11.nwk g11_1.nwk a/g1.nwk b/g1.nwk tree_rbcL.nwk tree_matK.nwk", ""),
    ],
)
def test_files_that_are_no_further_family(tmp_path, names, said):
    warned = listed(folder_of(tmp_path, dict.fromkeys(names.split(), "(a,b);")))[1]
    assert said in warned if said else not warned


def test_several_files_of_one_run_as_arguments(cli, tmp_path):
    names = "g1.contree", "g1.treefile", "g2.treefile"
    folder_of(tmp_path, dict.fromkeys(names, "((a,b),(c,d));"))
    paths = [tmp_path / name for name in names]
    assert "several trees per run" in cli("orthologs", *paths)[2]
    assert "several trees per run" not in cli("orthologs", *paths[1:])[2]


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "ascii"])
def test_a_file_that_is_open_in_the_locale_s_encoding(write, encoding):
    with open(write("(Ábies,Фикус);"), encoding=encoding) as handle:
        assert biomul.read(handle)[0].leaf_labels == ("Ábies", "Фикус")
    with open(write("(a,Фикус);".encode("cp1251")), encoding="cp1251") as handle:
        assert biomul.read(handle)[0].leaf_labels == ("a", "Фикус")


def test_a_file_that_is_partly_read_in_the_wrong_encoding(write):
    with open(write("title\n(é,b);"), encoding="cp1252") as handle:
        handle.readline()
        assert "seems to be UTF-8" in heard(handle)[1]


@pytest.mark.parametrize(
    "content",
    [
        "g,x\nh,y\nother,x\nother,y\n",
        "gene,species,note\ng,x,a;b\nh,y,c;d\nother,,e;f\n,z,\nlast\n",
        "gene;species;note, or two\ng;x;a,b\nh;y;c,d\n",
        "g\tx\nother\t\nh\ty\n",
        "g*\tx\n*\ty\n",
        "g*\ty\ng\tx\n*h\ty\nh*\ty\n",
    ],
)
def test_maps_that_leave_no_leaf_in_doubt(write, content):
    assert biomul.as_multree("(g,h);", write(content)).leaf_labels == ("x", "y")
    assert biomul.as_multree("(x,y);", write(content)).leaf_labels == ("x", "y")


@pytest.mark.parametrize("content", ["g*\tx\n*h\ty\n", "g*\tx\ngh*\ty\n", "g*\tx\ng*\ty\n"])
def test_patterns_that_disagree(write, content):
    with pytest.raises(biomul.LabelError, match="two species"):
        biomul.as_multree("(gh,gh);", write(content))
