import gzip
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._io import limits, sources
from biomul._trees.build import renamed
from biomul._trees.tree import arrays_of
from tests.generators import caterpillar
from tests.io.samples import CLEAN, NEXUS, ONE, ORDINARY, read


@pytest.mark.parametrize("variant", ORDINARY)
@pytest.mark.parametrize("chunk", [None, 3])
def test_ordinary_files_read_as_clean_ones(variant, chunk, monkeypatch):
    expected = read(CLEAN)
    if chunk:
        monkeypatch.setattr(sources, "CHUNK", chunk)
    assert read(ORDINARY[variant]) == expected
    assert expected[0].to_newick() == "((é_a:1.0,b:2.5):1e-10,b:3.0);"


def test_names_flags_and_weights():
    one, two = read(NEXUS, into="dendropy")
    assert (one.label, one.is_rooted, two.label, two.weight) == ("one", True, "number two", 0.5)
    assert [tree.name for tree in read(ORDINARY["names"])] == ["one", "gene 2"]


@pytest.mark.parametrize(
    "line", ["t1 (a,b,c):0.0;", "f\t(a,b,c)n0;", "1 (a, b, c):0.0;", "g (a,b,c)", "g (a, b, c);"]
)
def test_named_flat_tree_is_no_title(line):
    assert [tree.n_leaves for tree in read(f"{line}\n(a,b);\n{line}\n")] == [3, 2, 3]


@pytest.mark.parametrize(("line", "count"), [("Done;", 3), ("Trees (ML, 2020)", 2)])
def test_doubtful_lines_give_a_warning(line, count):
    with pytest.warns(biomul.BiomulWarning, match="line 3"):
        assert len(read(CLEAN + line)) == count


@pytest.mark.parametrize(
    "head",
    [
        "begin data; dimensions ntax=3 nchar=4; matrix\nx_1 AC\nGA\ny AC\nGG\nz AC\nGC\n;end;",
        "begin data; dimensions ntax=3; matrix\n[1] x_1 AC\n[2] y AC [2]\nz AC\nx_1 G\n;end;",
        "begin taxa; dimensions ntax=3; taxlabels\nx 1\ny\nz\n; end;",
        "begin taxa; taxlabels a b c; end;\n#NEXUS\nbegin data; matrix\nx_1 A\ny A\nz A; end;",
    ],
)
def test_taxon_numbers(head):
    (tree,) = read(f"#NEXUS\n{head} begin trees; tree t=((1,2),3); end;")
    assert tree.leaf_labels == ("x_1", "y", "z")


def test_translate_keys_in_either_case():
    assert read("#NEXUS begin trees; translate A x, B y; tree t=(a,B);")[0].leaf_labels == (
        "x",
        "y",
    )


def test_apostrophes_and_other_awkward_names():
    tree = biomul.as_multree("(witches'-broom,'it''s',3'a2',red oak,HG2#1#c,s#1,1,nan);")
    assert tree.leaf_labels == (
        "witches'-broom",
        "it's",
        "3'a2'",
        "red_oak",
        "HG2#1#c",
        "s#1",
        "1",
        "nan",
    )
    assert biomul.as_multree("((1,2)0,3);").n_leaves == 3
    assert [tree.leaf_labels for tree in read("a;\n'b c':1;\n(d);")] == [("a",), ("b_c",), ("d",)]


def test_sources(write, monkeypatch):
    expected, path = read(CLEAN), write(CLEAN.encode("utf-16"))
    with path.open(encoding="utf-8") as wrongly_opened, path.open(encoding="utf-16") as opened:
        for source in path, str(path), wrongly_opened, opened, io.StringIO(CLEAN):
            assert biomul.read(source) == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ORDINARY["gzip"]), "utf-8"))
    assert biomul.read("-", "NHX") == expected
    with pytest.raises(biomul.TreeFormatError, match="content is newick, not nexus"):
        biomul.read(path, "nexus")


@pytest.mark.compiled
def test_streams_across_many_buffers(monkeypatch):
    monkeypatch.setattr(sources, "CHUNK", 1 << 12)
    texts = [f"(t{i}:1.0,(u{i}:2.0,v:3.0):{i}.0);" for i in range(12_000)]
    source = io.BytesIO("\n".join([*texts, "(a,b));"]).encode())
    trees = biomul.iter_trees(source)
    assert next(trees).to_newick() == texts[0]
    assert source.tell() < len(source.getvalue()) / 2
    assert [next(trees).to_newick() for _ in texts[1:]] == texts[1:]
    with pytest.raises(biomul.TreeFormatError, match="tree 12001, line 12001, column 6"):
        next(trees)


def test_burnin():
    text = "".join(f"(a,t{i});" for i in range(100))
    assert [len(read(text, burnin=x)) for x in (0, 1, 7, 0.29, 0.999)] == [100, 99, 93, 71, 1]
    for burnin in (-1, 1.0, 2.5, "3", 100):
        with pytest.raises(biomul.OptionError, match="burnin"):
            read(text, burnin=burnin)


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("(a,b);\n((a,b),c;", (2, 2, 9), "unbalanced"),
        ("(é,b));", (1, 1, 6), "unbalanced"),
        ("(a,b),c;", (1, 1, 6), "unbalanced"),
        ("a,(b,c));", (1, 1, 1), "unbalanced"),
        ("((a,b),c", (1, 1, 9), "unbalanced"),
        ("((a,b),c\n((a,b),c)", (1, 1, 9), "unbalanced"),
        ("(a,b)(c,d);", (1, 1, 6), "missing ','"),
        ("(a,b[note);", (1, 1, 5), "never closed"),
        ("(a,b);\n(a,'b);\n(a,b');", (2, 2, 4), "unclosed quote"),
        ("(a,b);\n(a,'b);", (2, 2, 4), "unclosed quote"),
        ("('a,b),('c,d);", (1, 1, 2), "unclosed quote"),
        ("(a:0,1,b:0,2);", (1, 1, 5), "decimal comma"),
        ("(1:1,5E-3,2:0,2);", (1, 1, 5), "decimal comma"),
        ("((a,b)0,95,c);", (1, 1, 8), "decimal comma"),
        ("(a:0.1 b:0.2);", (1, 1, 4), "not a number"),
        ("(a:1e,b);", (1, 1, 4), "not a number"),
        ("((a,(b)#H1),(#H1,c));", (1, 1, 14), "network"),
        ("((a,(b)x#1),(x#1,c));", (1, 1, 8), "network"),
        ("(a:1::0.4,b);", (1, 1, 5), "network"),
        ("(0 (1 (2 3)));", (1, 1, 4), "TNT"),
        (">seq1 (partial)\nACGT\n", (1, 1, 1), "FASTA"),
        ("#NEXUS\nbegin trees; translate 1 a; tree t=(1,2);", (1, 2, 39), "TRANSLATE"),
        ("#NEXUS\nbegin trees; translate 1 a, 1 b;", (1, 2, 33), "two names"),
        ("#NEXUS\nbegin trees; translate\n1 a\n2 b;", (1, 4, 1), "missing"),
        ("#NEXUS\nbegin trees; tree (a,b);", (1, 2, 19), "'=' is missing"),
        ("#NEXUS\nbegin trees; tre t=(a,b);", (1, 2, 20), "instead of"),
        ("#NEXUS\nbegin trees; title x\ntree t=(a,b);", (1, 3, 8), "';' missing"),
        (
            "#NEXUS\nbegin taxa; dimensions ntax=2; taxlabels a b c; end;\ntree t=(1,2);",
            (1, 3, 9),
            "NTAX",
        ),
        ("#NEXUS\ntaxlabels a b; translate 1 b;\ntree t=(1,2);", (1, 3, 11), "TRANSLATE"),
        ("(a,b);\n#NEXUS\n", (2, 2, 1), "NEXUS in the middle"),
        ("", (None, None, None), "empty"),
        ("just words\n", (None, None, None), "no tree"),
        (b"PK\3\4abc", (None, None, None), "zip"),
        (b"\x89PNG\r\n\0\0", (None, None, None), "binary"),
        (gzip.compress(CLEAN.encode())[:-9], (None, None, None), "cut off"),
        ("(é,".encode() + "é);".encode("cp1252"), (None, None, None), "mixed"),
    ],
)
def test_broken_files(write, text, place, cause):
    path = write(text)
    with pytest.raises(biomul.TreeFormatError) as caught:
        biomul.read(path)
    error = caught.value
    assert (error.file, error.tree, error.line, error.column) == (str(path), *place)
    assert str(error).startswith(str(path)) and cause in str(error)[len(str(path)) :]
    assert type(error) is biomul.TreeFormatError


@pytest.mark.parametrize("text", [f"{ONE}\n[&R] ('b':1e-3[&x=1],(b:1,é_a:1):1);", NEXUS])
def test_cut_off_last_tree_is_skipped_wherever_it_is_cut(text):
    first = text.rindex("]", 0, text.index("(", text.index(");"))) + 2
    for end in range(first + 1, text.rindex(")") + 1):
        with pytest.warns(biomul.BiomulWarning, match="tree 2.*cut off"):
            assert read(text[:end]) == read(ONE)


def test_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 1 << 12)
    with pytest.raises(biomul.TreeFormatError, match="more than 4,096 nodes"):
        read("(" * 5000)
    monkeypatch.setattr(limits, "MAX_BYTES", 1 << 16)
    monkeypatch.setattr(sources, "CHUNK", 1 << 16)
    with pytest.raises(biomul.TreeFormatError, match="MiB"):
        read(gzip.compress(b"[" + b" " * (1 << 22)))


@pytest.mark.compiled
def test_deep_tree():
    (tree,) = read(caterpillar([f"t{i}" for i in range(100_000)]))
    assert (tree.n_leaves, biomul.rf_distance(tree, tree, rooted=False)) == (100_000, 0)


names = st.text(
    st.sampled_from("a1 _'\"()[],:;#H%\n\r\t\\&=é\ufeff\xa0\0>/<") | st.characters(), max_size=5
)


@given(
    st.lists(names, min_size=3, max_size=3),
    st.sampled_from(["((a,b)1,c);", "(a:1,b,c:2e-9);", "a;"]),
)
def test_what_we_write_reads_back(labels, template):
    tree = biomul.as_multree(template)
    tree = renamed(tree, arrays_of(tree).codes, labels)
    for again in biomul.as_multree(tree.to_newick()), *read((tree.to_newick() + "\n") * 2):
        assert again == tree and arrays_of(again).names == arrays_of(tree).names


@pytest.mark.compiled
def test_mutated_input_with_bounds_checking(tmp_path):
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "tests.mutate", "6000"],
        env=environment,
        capture_output=True,
        text=True,
        timeout=900,
        cwd=Path(__file__).parents[2],
    )
    assert done.returncode == 0, done.stderr
    accepted, refused = map(int, done.stdout.split())
    assert min(accepted, refused) > 500
