import collections
import csv
import pickle
import random
import shutil
import subprocess

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import biomul
from tests import simulate
from tests.families import overlap
from tests.families.overlap import LETTER, parse
from tests.generators import caterpillar, collapsed, random_tree, rearranged

randoms = st.randoms(use_true_random=True)
any_families = pytest.mark.filterwarnings(
    "ignore:.*gave no ortholog tree", "ignore::biomul.RootWarning"
)


def species_tree(rng, species):
    """Rooted or not, and with or without polytomies."""
    tree = parse(collapsed(random_tree(species, rng), rng.choice([0, 0, 0.3]), rng))
    if rng.random() < 0.3 and tree.children[0].children:
        tree = tree._replace(children=(*tree.children[0].children, *tree.children[1:]))
    return tree


def by_split(result, rooted):
    """In the form of `overlap.votes`."""
    names = biomul.as_multree(result.tree).leaf_labels

    def split(cluster):
        side = frozenset(names[i] for i in cluster)
        return frozenset([side, frozenset([*names, *("^" if rooted else "")]) - side])

    found = {}
    for cluster, rivals, votes in zip(result.clusters, result.rivals, result.votes, strict=True):
        assert votes[1] >= votes[2] and (rivals or not votes[1])
        own = {"clade": votes[0], "conflict": votes[3], "unresolved": votes[4]}
        own |= zip(map(split, rivals), votes[1:3], strict=False)
        found[split(cluster)] = collections.Counter(own)
    return found


@any_families
@given(randoms, st.sampled_from([True, False, None]))
def test_the_votes_are_those_of_the_ortholog_trees(rng, rooted):
    pool = list("abcdefghi"[: rng.randint(2, 9)])
    species, lengths = species_tree(rng, pool), lambda rng: rng.randint(1, 2)
    families = [overlap.single_copy(rng, pool) for _ in range(6)]
    families += [overlap.family(rng, pool, 24, rng.choice([None, lengths])) for _ in range(4)]
    families += simulate.families(4, species.newick(), rng, 0.2, 0.1, least=2)
    families += [rearranged(species.newick(), len(species.nodes()) > len(pool) + 1, rng)]
    families[-5:] = map(simulate.numbered, families[-5:])
    options = {"labels": LETTER, "rooted": rooted}
    trees = [
        parse(x.to_newick()) for gene in families for x in biomul.orthologs(gene, 1, **options)
    ]
    result = biomul.concordance(species.newick(), families, **options)
    found, expected = by_split(result, bool(rooted)), overlap.votes(species, trees, bool(rooted))
    assert found == expected
    assert all(found[split].keys() >= expected[split].keys() for split in found)
    assert len(found) == len(result.votes)
    assert result.counts.tolist() == result.votes.sum(axis=1).tolist()
    assert result.n_trees == sum(len(tree.genes) >= (3 if rooted else 4) for tree in trees)


@any_families
@pytest.mark.filterwarnings("ignore:.*count for no clade")
@given(randoms, st.booleans())
def test_single_copy_genes_give_the_values_of_support(rng, rooted):
    species = species_tree(rng, "abcdefg").newick()
    genes = [overlap.single_copy(rng, "abcdefg").replace("1", "") for _ in range(5)]
    ours = biomul.concordance(species, genes, rooted=rooted)
    theirs = biomul.support(species, genes, rooted=rooted, mismatch="match")
    assert (ours.clusters, ours.tree) == (theirs.clusters, theirs.tree)
    assert ours.counts.tolist() == theirs.counts.tolist()


@given(randoms, st.booleans())
def test_a_collapsed_branch_is_unresolved_and_never_a_conflict(rng, rooted):
    species = random_tree("abcdefghi", rng)
    result = biomul.concordance(
        species, ["[&R] " + collapsed(species, 0.5, rng)] * 2, rooted=rooted
    )
    assert not result.votes[:, 1:4].any()
    assert (result.counts == 2).all()


@any_families
@given(randoms, st.booleans())
def test_no_order_matters(rng, rooted):
    def summary(species, families):
        result = biomul.concordance(species.newick(), [x.newick() for x in families], **options)
        return {key: list(own.items()) for key, own in by_split(result, rooted).items()}

    options, species = {"labels": LETTER, "rooted": rooted}, species_tree(rng, "abcdef")
    families = [parse(overlap.family(rng, most=20)) for _ in range(6)]
    others = [overlap.shuffled(x, rng) for x in rng.sample(families, 6)]
    assert summary(species, families) == summary(overlap.shuffled(species, rng), others)


@any_families
@pytest.mark.filterwarnings("ignore:dropped .* with labels")
@given(randoms, st.booleans())
def test_pruning_comes_before_the_cuts(rng, rooted):
    def pruned(node):
        children = tuple(filter(None, map(pruned, node.children)))
        if len(children) == 1:
            return children[0]._replace(length=children[0].length + node.length)
        is_kept = children if node.children else node.name[0] != "x"
        return node._replace(children=children) if is_kept else None

    lengths, options = lambda rng: rng.randint(1, 2), {"labels": LETTER, "rooted": rooted}
    families = [overlap.family(rng, "xabcde", 24, lengths) for _ in range(8)] + ["(a1,b1);"]
    smaller = [tree.newick() for text in families if (tree := pruned(parse(text)))]
    found = biomul.concordance("(((a,b),c),(d,e));", families, mismatch="prune", **options)
    expected = biomul.concordance("(((a,b),c),(d,e));", smaller, **options)
    assert found.votes.tolist() == expected.votes.tolist()


@pytest.mark.filterwarnings("ignore:dropped .* with labels")
@pytest.mark.parametrize("stem", [0.3, 1.1, 7.7, 23.9])
def test_pruning_one_family_does_not_break_the_ties_of_another(stem):
    family = f"(((a1:1e-8,b1:1e-8):2e-8,(a2:3e-8,c2:3e-8):0):{stem},d1:1);"
    species, options = "(((a,b),d),c);", {"labels": LETTER, "rooted": True, "mismatch": "prune"}
    alone = biomul.concordance(species, [family, "((a1,b1),c1);"], **options)
    beside = biomul.concordance(species, [family, "((a1,b1),(c1,x1));"], **options)
    assert alone.votes.tolist() == beside.votes.tolist()


@pytest.mark.compiled
@any_families
@pytest.mark.parametrize("rooted", [True, False])
def test_the_shares_of_a_known_mixture_are_found_despite_many_copies(rooted):
    rng, truth = random.Random(1), [0.5, 0.3, 0.2]
    trees = [f"(((({a},{b}),{c}),d),((e,f),(g,h)));" for a, b, c in ("abc", "acb", "bca")]
    families = [
        gene
        for tree, share in zip(trees, truth, strict=True)
        for gene in simulate.families(int(3000 * share), tree, rng, 0.25, 0.1)
    ]
    assert np.mean([len(simulate.leaves(gene)) for gene in families]) > 16
    result = biomul.concordance(trees[0], families, rooted=rooted, threads=1)
    at = result.clusters.index((0, 1))
    assert result.rivals[at] == ((0, 2), (1, 2))
    assert result.votes[at, :3] / result.counts[at] == pytest.approx(truth, abs=0.05)
    assert np.delete(result.values, at).min() > 0.95
    again = biomul.concordance(trees[0], iter(families[::-1]), rooted=rooted, threads=3)
    assert again.votes.tolist() == result.votes.tolist()


@pytest.mark.compiled
def test_a_deep_species_tree():
    species = [f"s{i}" for i in range(10_000)]
    families = [caterpillar(species), f"({','.join(species)});", "((s0,s2),(s1,s9999));"]
    families += [caterpillar(["s0", "s2", "s1", "s3"])]
    votes = biomul.concordance(caterpillar(species), families).votes
    assert votes[-1].tolist() == [1, 2, 0, 0, 1]
    assert (votes[:-1] == [1, 0, 0, 0, 1]).all()


def test_weights_count():
    families = ["[&W 3] ((a,b),(c,d));", "[&W 0.5] (((a,c),(b,d)),((a,c),(b,d)));"]
    result = biomul.concordance("((a,b),(c,d));", families)
    assert result.votes.tolist() == [[3, 1, 0, 0, 0]]
    assert (result.values.tolist(), result.counts.tolist()) == ([0.75], [3])


def test_families_without_a_tree_are_counted_with_the_reason():
    families = {"small": "((a,b),c);", "cut": "(((a,b),c),(a,d));", "good": "((a,b),(c,d));"}
    with pytest.warns(biomul.BiomulWarning) as caught:
        result = biomul.concordance("((a,b),(c,d));", families)
    (message,) = (str(x.message) for x in caught)
    assert message.startswith("2 of the families gave no ortholog tree")
    assert "'small'], there are fewer than 4" in message and "'cut'], duplications" in message
    assert (result.n_families, result.n_unused, result.n_trees) == (3, 2, 1)
    with pytest.warns(biomul.BiomulWarning, match="1 of the families"):
        assert np.isnan(biomul.concordance("((a,b),(c,d));", ["(a,a);"]).values).all()


@pytest.mark.parametrize(
    ("species", "families", "error", "message"),
    [
        ("((a,b),(a,d));", ["(a,b);"], biomul.LabelError, "each label once, but repeats 'a'"),
        ("((a,b),(c,d));", ["(a,x);"], biomul.LabelError, "'x'"),
        ("((a,b),(c,d));", [], biomul.OptionError, "no families"),
        ("((a,b),(c,d));", "(a,b);", TypeError, "iterable of trees"),
    ],
)
def test_bad_input(species, families, error, message):
    with pytest.raises(error, match=message):
        biomul.concordance(species, families)


@any_families
@pytest.mark.parametrize("species", ["a;", "(a,b);", "(a,b,c);", "(a,b,c,d);"])
@pytest.mark.parametrize("rooted", [True, False])
def test_species_trees_without_inner_branches(species, rooted):
    result = biomul.concordance(species, [species], rooted=rooted)
    assert (result.votes.shape, result.rivals, len(result.to_pandas())) == ((0, 5), [], 0)


def test_the_result_is_a_support_that_pickles():
    species = biomul.as_multree("(((a,b)ab,c),(d,e,f));").to_biopython()
    families = ["(((a,c),b),(d,e));", "(((a,c),b),f);", "(((b,a),c),(d,f));", "(a,b,c,d,e);"]
    result = pickle.loads(pickle.dumps(species.mul_concordance(families, rooted=True)))
    assert isinstance(result, biomul.Support)
    assert repr(result) == "<Concordance of 4 trees: 3 clades, from 0.25 to 0.75>"
    assert result.tree.common_ancestor("a", "b").confidence == 0.25
    table = result.to_pandas()
    assert table.iloc[1].to_dict() == {
        **{"leaves": ("a", "b"), "size": 2, "support": 0.25, "trees": 4, "node": "ab"},
        **{"concordant": 1, "first_rival": 2, "second_rival": 0},
        **{"other_conflict": 0, "unresolved": 1},
        **{"first_rival_leaves": ("a", "c"), "second_rival_leaves": ("b", "c")},
    }
    assert table.first_rival_leaves[2] == result.rivals[2] == ()


@any_families
@pytest.mark.parametrize("rooted", [True, False])
def test_iqtree_gives_the_same_votes_for_the_ortholog_trees(rooted, rng, write, cli, tmp_path):
    if not (program := shutil.which("iqtree2") or shutil.which("iqtree3")):
        pytest.skip("IQ-TREE is not installed")
    taxa = [f"t{i}" for i in range(12)]
    parts = [random_tree(taxa[i :: 3 - rooted], rng)[:-1] for i in range(3 - rooted)]
    species = f"({','.join(parts)});"
    binary = species if rooted else "(({},{}),{});".format(*parts)
    families = [collapsed(x, 0.1, rng) for x in simulate.families(40, binary, rng, moves=2)]
    families += [rearranged(binary, 3, rng) for _ in range(10)]
    families = ["[&R] " + x for x in families if not rooted or len(parse(x).children) == 2]
    path = write("\n".join(x[:5] + simulate.numbered(x[5:]) for x in families))
    flags = ["--min-species", 3] if rooted else ["--write-unrooted"]
    status, trees, _ = cli("orthologs", path, "--labels", "^[^_]+", "--as-species", *flags)
    if rooted:  # IQ-TREE takes a polytomy at the root for a sign that a tree has no root
        trees = "\n".join(x for x in trees.split() if len(parse(x).children) == 2)
    files = "-t", write(species, "species"), "--gcf", write(trees, "genes")
    subprocess.run([program, *files, "--prefix", tmp_path / "out"], check=True, capture_output=True)
    lines = [x for x in (tmp_path / "out.cf.stat").read_text().splitlines() if x[0] != "#"]
    rows = {row["ID"]: row for row in csv.DictReader(lines, delimiter="\t")}
    theirs = {
        frozenset(x.name for x in clade.get_terminals()): rows.get(str(clade.confidence))
        for clade in Phylo.read(tmp_path / "out.cf.branch", "newick").get_nonterminals()
    }
    given = biomul.read(path) if not rooted else trees.split()
    result = biomul.concordance(species, given, labels=simulate.SPECIES, rooted=rooted or None)
    assert status == 0 and len(result.votes) == 9 + rooted and result.votes.any(axis=0).all()
    for leaves, votes in zip(result.to_pandas().leaves, result.votes.tolist(), strict=True):
        row = theirs.get(frozenset(leaves)) or theirs[frozenset(taxa) - set(leaves)]
        clade, *rivals, rest = (int(row[f"g{x}_N"]) for x in ("CF", "DF1", "DF2", "DFP"))
        assert [*votes[:3], sum(votes[3:])] == [clade, *sorted(rivals, reverse=True), rest]


def test_a_phyloxml_species_tree_keeps_its_data():
    species = biomul.as_multree("(((a,b)ab,c),d);").to_biopython().as_phyloxml()
    species.common_ancestor("a", "b").taxonomies = [Phylo.PhyloXML.Taxonomy(rank="genus")]
    clade = biomul.concordance(species, ["((a,b),(c,d));"]).tree.common_ancestor("a", "b")
    assert (clade.name, clade.taxonomy.rank, float(clade.confidence)) == ("ab", "genus", 1)
