"""Folders, archives, compression and the limits."""

import gzip
import io
import sys
import tarfile
import zipfile

import pytest

import biomul
from biomul._io import limits, places, sources
from tests.io.samples import ARCHIVERS, CLEAN, FILES, PACKERS, read, tarred

NAMES = ["a.nwk", "b.tre.gz", "c.txt:x", "c.txt:1"]


@pytest.fixture(params=[*ARCHIVERS, "folder"])
def container(request, write, tmp_path):
    def make(files):
        if request.param != "folder":
            return write(ARCHIVERS[request.param](files), "archive")
        for name, content in files.items():
            write(content, name)
        return tmp_path

    return make


@pytest.mark.parametrize("kind", PACKERS)
def test_compression(kind, monkeypatch):
    data = PACKERS[kind](CLEAN.encode())
    monkeypatch.setattr(sources, "CHUNK", 7)
    assert read(data + data) == read(CLEAN * 2)
    for broken in data[:-5], data[:20] + bytes(8) + data[28:]:
        with pytest.raises(biomul.TreeFormatError, match=f"the {kind} data"):
            read(broken)


def test_trees_are_named_by_file(container):
    trees = biomul.read(container({**FILES, "._a.nwk": b"\0\5", ".DS_Store": b"\0"}))
    assert [(tree.index, tree.name) for tree in trees] == list(enumerate(NAMES))
    assert "".join(tree.leaf_labels[1] for tree in trees) == "bcde"


def test_bad_files_keep_their_places(container):
    files = {"1.nwk": b"", "2.nwk": b"((a,b", "3.nwk": b"\0\0\0\0", "4.nwk": b"(a,b);"}
    source = container({**files, "4.fasta": b">a\nACGT\n", "README": b"Our trees"})
    with pytest.raises(biomul.TreeFormatError, match=r"2\.nwk, tree 1.*errors='skip'"):
        biomul.read(source)
    with pytest.warns(biomul.BiomulWarning) as said:
        assert [tree.name for tree in biomul.read(source, errors="skip")] == ["4.nwk"]
        assert biomul.read(source, errors="skip")[0].index == 3
    missing, damaged, others = (str(warning.message) for warning in said.list[:3])
    assert "1.nwk" in missing and "2.nwk" in damaged and "3.nwk" in damaged
    assert "4.fasta, README" in others


def test_several_files_of_one_run(container):
    with pytest.warns(biomul.BiomulWarning, match=r"both g1\.bionj and g1\.treefile"):
        biomul.read(container(dict.fromkeys(["g1.bionj", "g1.treefile"], b"(a,b);")))


def test_files_that_only_start_alike(container):
    names = ["RAxML_bestTree.adh", "RAxML_bestTree.rbcL", "x.run1.t", "x.run2.t"]
    assert len(biomul.read(container(dict.fromkeys(names, b"(a,b);")))) == 4


@pytest.fixture
def nested(tmp_path):
    for folder in "run/g1", "run/g3", "elsewhere":
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "t.nwk").write_text("(a,b);")
    return tmp_path / "run"


def test_links_in_a_folder(nested):
    for link, target in ("g2", "../elsewhere"), ("again", "g3"), ("g1/up", ".."), ("g0.nwk", "no"):
        (nested / link).symlink_to(target)
    with pytest.raises(biomul.TreeFormatError, match=r"g0\.nwk.*cannot be opened"):
        biomul.read(nested)
    with pytest.warns(biomul.BiomulWarning, match="damaged"):
        trees = biomul.read(nested, errors="skip")
    assert [(x.index, x.name) for x in trees] == [(i, f"g{i}/t.nwk") for i in (1, 2, 3)]


def test_tar_names_its_trees_as_the_folder_does(nested):
    with tarfile.open(path := nested.with_suffix(".tar"), "w") as archive:
        archive.add(nested, "run")
    assert [x.name for x in biomul.read(path)] == [x.name for x in biomul.read(nested)]


def test_compressed_file_that_is_cut_off():
    data = gzip.compress(b"".join(b"(a,b%d);\n" % i for i in range(2000)))[:-30]
    with pytest.warns(biomul.BiomulWarning) as said:
        trees = read(data, errors="skip")
    assert "gzip data is cut off" in str(said[0].message) and 1900 < len(trees) < 2000
    assert all(tree.leaf_labels == ("a", f"b{tree.index}") for tree in trees)


def test_burnin_of_several_samples(container):
    with pytest.warns(biomul.BiomulWarning, match="not from each file"):
        assert len(biomul.read(container(dict.fromkeys("ab", CLEAN.encode())), burnin=1)) == 3


@pytest.mark.parametrize("size", [600, 1024, 1100, 2048])
def test_tar_that_is_cut_off(size):
    with pytest.raises(biomul.TreeFormatError, match="tar data"):
        read(tarred(FILES)[:size])


def test_spreadsheet_is_named():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(biomul.TreeFormatError, match="save it as CSV"):
        read(data.getvalue())


def test_standard_input_is_bytes_in_any_locale(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode()), "latin-1"))
    assert biomul.read("-") == read(CLEAN)


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(sources, "CHUNK", 1 << 12)
    monkeypatch.setattr(limits, "MAX_BYTES", 1 << 18)
    for name in "STEPS", "TREES", "XML_ELEMENTS", "MAP_LINES":
        monkeypatch.setattr(limits, f"MAX_{name}", 1000)


@pytest.mark.parametrize(
    "content",
    [
        b"(a,b);" + b" " * (1 << 19),
        b"(a,b);" * 1001,
        b"NA\n" * 1000,
        b"words\n" * 1000,
        b"[]" * 2000,
        b"(a,b));\n" * 100,
        b"#NEXUS " + b"x;" * 1000,
        b"<phyloxml><phylogeny><clade>" + b"<clade/>" * 1000,
    ],
    ids=range(8),
)
def test_too_large(content, container, small_limits):
    source = container({"t.nwk": gzip.compress(content)})
    with pytest.raises(biomul.TreeFormatError, match="too large") as caught:
        biomul.read(source, errors="skip")
    assert str(source) in str(caught.value)


def test_too_many_trees_are_counted_before_they_are_read(write, small_limits):
    path = write("(a,b);\n" * 100 + "(a,b));\n" * 1000)
    for source in path, path.parent:
        with pytest.raises(biomul.TreeFormatError, match="more than 1,000 trees"):
            biomul.read(source)
    assert len(biomul.read(write("(a,b);\n" * 1500), burnin=500)) == 1000


def test_files_share_one_allowance(container, small_limits):
    with pytest.raises(biomul.TreeFormatError, match="too large"):
        biomul.read(container(dict.fromkeys("abcd", b"(a,b);" + b" " * 100_000)))


@pytest.mark.compiled
def test_a_stream_of_trees_has_no_limit(small_limits):
    assert (
        sum(1 for _ in biomul.iter_trees(io.BytesIO(b"t (a,b);\n" * 1500 + b"(a,b);" * 60_000)))
        == 61_500
    )


def test_too_large_a_map(write, small_limits):
    with pytest.raises(biomul.LabelError, match=r"trees\.txt: too large"):
        biomul.as_multree("(a,b);", write(gzip.compress(b"a x\n" * 1001)))


def test_memory_runs_out(monkeypatch):
    monkeypatch.setattr(places, "_NODES_BETWEEN_CHECKS", 100)
    monkeypatch.setattr(places.memory, "available", lambda: 0)
    with pytest.raises(biomul.TooLargeError, match="the open file: memory is full"):
        read("(a,b);" * 100)
