import csv
import io
import json
import pickle
import re
import shutil
import subprocess

import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._trees.tree import arrays_of
from tests import definitions
from tests.definitions import parse
from tests.generators import families, random_tree, rearranged


@given(families(), st.booleans())
def test_equals_definition(trees, rooted):
    """The counts and values are those of one of the best pairings."""
    found = biomul.support(trees[0], trees[1:], mismatch="match", rooted=rooted)
    result, (a, b) = pickle.loads(pickle.dumps(found)), map(parse, trees)
    n = len(a.labels)
    assert len(result.clusters) == len(definitions.groupings(a, dict(enumerate(range(n))), rooted))
    pairings = list(definitions.largest_pairings(a, b))
    distances = [definitions.rf_under(a, b, mapping, rooted) for mapping in pairings]
    least = min(distances)
    best = (m for m, distance in zip(pairings, distances, strict=True) if distance == least)
    assert result.counts.tolist() == (result.values >= 0).tolist()
    expected = ([vote(x, a, b, mapping, rooted) for x in result.clusters] for mapping in best)
    assert [x if x == x else None for x in result.values.tolist()] in expected


def vote(cluster, a, b, mapping, rooted):
    """A tree is decisive for a clade if that stays a branch of its own among the paired leaves."""
    (own, other), every = definitions.renamings(mapping), frozenset(range(len(mapping)))
    sides = {frozenset(cluster)} | (set() if rooted else {every - set(cluster)})
    alone = a._replace(edges={edge: 1 for edge in a.edges if edge in sides})
    rest = a._replace(edges={edge: 1 for edge in a.edges if edge not in sides})
    kept = definitions.groupings(alone, own, rooted) - definitions.groupings(rest, own, rooted)
    return kept <= definitions.groupings(b, other, rooted) if kept else None


@given(families(), st.booleans(), st.booleans(), st.randoms(use_true_random=True))
def test_the_order_of_children_changes_nothing(trees, rooted, named, rng):
    if named:
        trees = [re.sub(r"\w", lambda x: x[0] + str(rng.randrange(4)), tree) for tree in trees]

    def summary(reference, *sample):
        options = {"labels": re.compile("^.") if named else None, "mismatch": "match"}
        result = biomul.support(reference, sample, rooted=rooted, **options)
        names, facts = parse(reference).labels, []
        for cluster, value in zip(result.clusters, result.values.tolist(), strict=True):
            inside, outside = (
                sorted(x for i, x in enumerate(names) if (i in cluster) == side)
                for side in (True, False)
            )
            facts.append((inside if rooted else sorted([inside, outside]), str(value)))
        return sorted(facts)

    assert summary(*trees) == summary(*(rearranged(tree, 0, rng) for tree in trees))


def test_equals_the_gene_concordance_factors_of_iqtree(rng, write, tmp_path):
    if not (program := shutil.which("iqtree2") or shutil.which("iqtree3")):
        pytest.skip("IQ-TREE is not installed")
    taxa = [f"t{i}" for i in range(12)]
    parts = [random_tree(taxa[i::3], rng)[:-1] for i in range(3)]
    species, genes = f"({','.join(parts)});", []
    for _ in range(40):
        kept = f"({','.join(rng.sample(taxa, rng.randint(6, 12)))});"
        options = {"mismatch": "prune", "rooted": False}
        gene = biomul.compare(rearranged(species, 3, rng), kept, **options).relabelled()[0]
        if (arrays_of(gene).parent == 0).sum() == 3:  # IQ-TREE takes a two-way root for a taxon
            genes.append(gene.to_newick().removeprefix("[&U] "))
    files = "-t", write(species, "species"), "--gcf", write("\n".join(genes), "genes")
    subprocess.run([program, *files, "--prefix", tmp_path / "out"], check=True, capture_output=True)
    lines = [x for x in (tmp_path / "out.cf.stat").read_text().splitlines() if x[0] != "#"]
    rows = {row["ID"]: row for row in csv.DictReader(lines, delimiter="\t")}
    branches = Phylo.read(tmp_path / "out.cf.branch", "newick").get_nonterminals()[1:]
    theirs = {
        frozenset(x.name for x in c.get_terminals()): rows[str(c.confidence)] for c in branches
    }
    table = biomul.support(species, genes, mismatch="match", rooted=False).to_pandas()
    assert len(table) == len(theirs) == 9
    for leaves, _, value, count in table.itertuples(index=False):
        row = theirs.get(frozenset(leaves)) or theirs[frozenset(taxa) - set(leaves)]
        assert (count, round(value * count)) == (int(row["gN"]), int(row["gCF_N"]))


def test_the_reference_is_copied_with_its_new_support():
    reference = Phylo.read(io.StringIO("(((a_1:1,b_1:2)Fagales:3,a_2:4)40:5,c_1:6);"), "newick")
    sample = ["(((a_2,b_1),a_1),c_1);", "[&W 3] (((a_1,a_2),b_1),c_1);"]
    result = reference.mul_support(sample, labels=re.compile("^."))
    clades = result.tree.get_nonterminals()[1:]
    assert [(x.confidence, x.branch_length) for x in clades] == [(1, 5), (0.25, 3)]
    assert "Fagales" in clades[1].comment and reference.root[0].confidence == 40
    assert result.tree.get_terminals()[0].name == "a_1" and repr(result).startswith("<Support: 2")


def test_ties_keep_names():
    """Either of the twin clades could be the one that the sample has."""
    sample = ["(((a3,b2),a4),((a1,a2),b1));"]
    result = biomul.support("(((a1,b1),a2),((a3,b2),a4));", sample, labels=re.compile("^."))
    assert dict(zip(result.clusters, result.values, strict=True)) == {
        (0, 1, 2): 1,
        (0, 1): 0,
        (3, 4, 5): 1,
        (3, 4): 1,
    }


def test_expand_and_undefined_trees():
    genes = ["(((a,a),b),c);", "(((a,b),c),a);", "(x,y);"]
    with pytest.warns(biomul.BiomulWarning, match=r"1 of the trees count for no clade.*trees\[2\]"):
        result = biomul.support("((a,b),c);", genes, mismatch="expand")
    assert (result.values.tolist(), result.counts.tolist()) == ([0.5], [2])
    for mismatch in "error", "match":
        with pytest.raises(biomul.LabelError, match="share no label"):
            biomul.support("((a,b),c);", genes[2:], mismatch=mismatch)


def test_the_command(cli, write, tmp_path):
    files = (
        write("((a,b),(c,d));", "species"),
        write("((a_1,b_1),(c_1,c_2));((a_2,c_3),b_2);", "genes"),
    )
    flags = "--labels", "(.)_", "--species-tree", "--mismatch", "match"
    assert cli("support", *files, *flags, "--plot", tmp_path / "p.png")[1] == "((a,b)0.5,(c,d));\n"
    assert json.loads(cli("support", *files, *flags, "--json")[1])["values"] == [0.5, None]
    status, _, err = cli("support", *files[::-1])
    assert status == 2 and "must be one tree" in err


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("mismatch", ["match", "expand"])
def test_a_tree_votes_alike_whatever_its_company(rng, rooted, mismatch):
    species, options = random_tree("abcdefg", rng), {"mismatch": mismatch, "rooted": rooted}
    genes = [random_tree(rng.choices("abcdefgx", k=rng.randint(7, 12)), rng, 3) for _ in range(12)]
    genes += [random_tree("abcde", rng), random_tree("abcdefg", rng)]
    alone = [biomul.support(species, [gene], **options) for gene in genes]
    result = biomul.support(species, genes, threads=2, **options)
    assert result.counts.tolist() == sum(x.counts for x in alone).tolist()
    assert (result.values * result.counts).round().tolist() == sum(
        x.values > 0 for x in alone
    ).tolist()
