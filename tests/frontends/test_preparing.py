"""The flags that prepare trees, and advice that fits the command."""

import argparse
import errno
import os
import tracemalloc

import pytest

import biomul
from biomul._frontends.cli import output, reading
from biomul._io import cursor, sources
from biomul._io.gaps import Gap
from tests.tables import rows

GENES = """((a_1:1,b_1:1)40:0.1,c_1:1,(o_1:1,o_2:1)90:1);
((a_1:1,c_1:1)80:0.1,b_1:1,(o_1:1,o_2:1)90:1);"""


def distances(result):
    return [row["distance"] for row in rows(result[1])]


def test_weak_edges_and_roots(cli, write):
    genes, species = write(GENES, "genes"), write("(a,(b,(c,o)));", "species")
    first = write(GENES.split()[0], "first")
    words = "compare", genes, first, "--labels", "^(.)_", "--outgroup", "o"
    assert distances(cli(*words)) == ["0", "2"]
    assert distances(cli(*words, "--min-support", 50)) == ["0", "1"]
    assert distances(cli(*words, "--min-length", 0.1)) == ["0", "0"]
    assert "--min-support 50 if" in cli(*words, "--min-support", 0.5)[2]
    assert "no tree has 'z'" in cli(*words[:-1], "o,z")[2]
    expand = "--species-tree", "--mismatch", "expand"
    assert distances(cli("compare", genes, species, *words[3:], *expand)) == ["0", "2"]
    assert rows(cli("mast", genes, *words[3:], "--min-length", 0.1)[1])[0]["size"] == "5"


def test_tree_that_cannot_be_rooted(cli, write):
    trees = write("((o,o),a,b);\n((o,a),o,b);\n((o,o),a,b);")
    status, _, err = cli("mast", trees, "--outgroup", "o")
    assert status == 2 and "tree 2 of" in err and "--skip-bad" in err
    status, _, err = cli("mast", trees, "--outgroup", "o", "--skip-bad")
    assert status == 0 and "skipped tree 2." in err
    assert "--skip-bad" not in cli("mast", trees, "--outgroup", "z")[2]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["compare"], "put it second and pass --species-tree"),
        (["matrix", "--others"], "put it after --others and pass --species-tree"),
        (["mast"], "name the leaves of all the trees alike"),
    ],
)
def test_advice_fits_the_command(cli, write, words, advice):
    genes, species = write("(g[&S=a],h[&S=b]);", "genes"), write("(a,b);", "species")
    assert advice in cli(words[0], genes, *words[1:], species, "--tag", "S")[2]


def test_the_reference_of_support_keeps_its_weak_clades(cli, write):
    reference = write("(((a,b)60,c)100,(d,e)100);", "reference")
    genes = write("(((a,b)90,c)90,(d,e)90);\n(((a,b)20,c)90,(d,e)90);", "genes")
    assert cli("support", reference, genes, "--min-support", 70)[1] == "(((a,b)0.5,c)1,(d,e)1);\n"


def test_a_collapsed_root_does_not_look_unrooted(cli, write):
    two_way, three_way = "(((a,b)90,c)30,(d,e)90);", "(((a,b)90,c)90,d,e);"
    whole = write(two_way.replace("30", "90"), "whole")
    assert cli("compare", write(two_way), whole, "--min-support", 70)[2] == ""
    assert "looks unrooted" in cli("compare", write(three_way), whole, "--min-support", 70)[2]


def arguments(*words):
    command = argparse.ArgumentParser()
    reading.add_species_flags(command)
    return command.parse_args(words)


@pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")
def test_families_keep_their_places_and_names(write):
    many = write("x1 = ((a,b)40,c,o);\nx2 = NA;\nx3 = ((a,b,c;\nx4 = (a,,o);\nx5 = (a,b,c);", "m")
    files = [str(many), str(write("((a,b)90,c,o);", "one"))]
    args = arguments("--skip-bad", "--min-support", "70", "--outgroup", "o")
    found = list(reading.families(args, files))
    assert [x.name for x in found] == ["m:x1", "m:x2", "m:x3", "m:x4", "m:x5", "one"]
    assert [x.index for x in found] == [0, 1, 2, 3, 4, 0]
    assert [isinstance(x, Gap) for x in found] == [False, True, True, True, True, False]
    assert found[0].to_newick() == "[&R] (o,(a,b,c));"
    assert next(reading.families(args, files, outgroup=False)).to_newick() == "(a,b,c,o);"
    args = arguments("--min-support", "95", "--outgroup", "o")
    assert reading.species_tree(args, files[1]).to_newick() == "[&R] (o,((a,b)90,c));"


def test_memory_does_not_grow_with_distinct_names(write, monkeypatch):
    monkeypatch.setattr(sources, "STREAM_CHUNK", 1 << 12)
    monkeypatch.setattr(cursor, "_AHEAD", 1 << 12)

    def peak(n):
        path = write("".join(f"(a_{i:0900},b_{i:0900});\n" for i in range(n)))
        tracemalloc.start()
        assert sum(1 for _ in reading.families(arguments(), [str(path)])) == n
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # Garbage that waits for the collector moves the peak by some hundred kB, and names by 2 MB.
    more_names = 1200 * 2 * 900
    assert min(peak(300), peak(300)) + more_names / 3 > peak(1500)


def test_files_without_numbers_are_told_apart_by_path(cli, write, monkeypatch):
    trees, old, stat = write("(a,b);"), write("old", "out.tsv"), os.stat

    def without_inode(*args, **options):
        found = stat(*args, **options)
        return os.stat_result((found[0], 0, *found[2:]))

    monkeypatch.setattr(os, "stat", without_inode)
    assert cli("compare", trees, trees, "-o", old)[0] == 0
    assert "would be overwritten" in cli("compare", trees, trees, "-o", trees)[2]


@pytest.mark.parametrize("name", ["out.tsv", "standard output"])
def test_a_failed_write_names_its_file(cli, write, monkeypatch, name):
    def too_large(*_):
        raise OSError(errno.EFBIG, "File too large")
        yield

    trees = write("(a,b);")
    monkeypatch.chdir(trees.parent)
    monkeypatch.setattr(output, "write_lines", lambda path, _: output.write_text(path, too_large()))
    flags = ["-o", name] if name == "out.tsv" else []
    err = cli("compare", trees, trees, *flags)[2]
    assert f"{name}: File too large" in err


def test_several_files_are_read_as_a_folder_is(write):
    texts = {"good": "(a,b,o);", "empty": "", "cut": "(a,b", "unnamed": "(a,,o);", "lone": "(a,b);"}
    files = [str(write(text, name)) for name, text in texts.items()]
    with pytest.warns(biomul.BiomulWarning):
        found = list(reading.families(arguments("--skip-bad", "--outgroup", "o"), files))
    assert [(x.name, isinstance(x, Gap)) for x in found] == [(x, x != "good") for x in texts]
    with pytest.warns(biomul.BiomulWarning, match="empty"):
        assert len(list(reading.families(arguments(), files[:2]))) == 2
    for unusable in files[:3], [files[1], files[1]]:
        with pytest.raises(biomul.TreeFormatError):
            list(reading.families(arguments(), unusable))


def test_sisters_are_merged_in_gene_trees_after_collapsing(write):
    path = str(write("(((a_2,a_1)90,(b_1,b_2)10)90,c_1);"))
    args = arguments("--merge-sisters", "--labels", "^.", "--min-support", "70")
    (tree,) = reading.families(args, [path])
    assert tree.leaf_labels == ("a_1", "b_1", "b_2", "c_1")
    assert reading.species_tree(args, path, args.labels).n_leaves == 5
    (tree,) = reading.families(arguments("--merge-sisters"), [path], labels=lambda name: name[0])
    assert tree.leaf_labels == ("a_1", "b_1", "c_1")


def test_a_species_tree_keeps_its_sisters(cli, write):
    genes, species = write("(((a_1,a_2),b_1),c_1);", "genes"), write("(((a,a),b),c);", "species")
    words = "compare", genes, species, "--labels", "^.", "--merge-sisters"
    assert rows(cli(*words)[1])[0]["distance"] == "0"
    assert cli(*words, "--species-tree")[0] == 2
    assert "--shape" in cli("compare", genes, genes, "--merge-sisters", "--shape")[2]


def test_sisters_across_the_root_are_merged_only_if_it_is_ignored(cli, write):
    parted, merged = write("(a,(a,(b,(c,d))));", "parted"), write("(a,(b,(c,d)));", "merged")
    assert cli("compare", parted, merged, "--merge-sisters")[0] == 2
    out = cli("compare", parted, merged, "--merge-sisters", "--unrooted")[1]
    assert rows(out)[0]["distance"] == "0"


def test_patterns_are_expanded_where_the_shell_has_not(cli, write, monkeypatch):
    for name in "g[1].nwk", "g[2].nwk", "species.tre":
        monkeypatch.chdir(write("((a,b),c);", name).parent)
    found = rows(cli("reconcile", "*.tre", "g[?].nwk")[1])
    assert [row["name"] for row in found] == ["g[1].nwk", "g[2].nwk"]
    assert "*.nwk must stand for one file" in cli("reconcile", "*.nwk", "*.tre")[2]
    assert "compare takes two files" in cli("compare", "*.nwk", "*.tre")[2]
    assert "*.nex: No such file" in cli("matrix", "*.nex")[2]


@pytest.mark.parametrize("name", ["time_limit.nwk", "p=2.nwk", "errors='skip'.nwk", "{0}.nwk"])
@pytest.mark.parametrize("text", ["((a,b),c;", "(a,b);\n((a,b),c;\n(a,b);", "NA\n(a,b);", ""])
def test_a_faulty_file_keeps_its_name(cli, write, name, text):
    path = write(text, name)
    assert str(path) in cli("matrix", path)[2]
    assert str(path) in cli("matrix", path, "--skip-bad")[2]
