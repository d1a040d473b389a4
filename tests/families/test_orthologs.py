import itertools
import pickle

import dendropy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._families.orthologs.many import Cutter
from biomul._trees.tree import arrays_of
from tests.families import overlap
from tests.families.overlap import LETTER, parse
from tests.generators import caterpillar

randoms = st.randoms(use_true_random=True)


def cut(family, min_species=1, **options):
    return biomul.orthologs(family, min_species, labels=LETTER, **options)


def written(family, min_species=1, **options):
    return [tree.to_newick() for tree in cut(family, min_species, **options)]


@given(randoms, st.booleans())
def test_each_tree_is_the_family_restricted_to_its_genes(rng, rooted):
    family = parse(overlap.family(rng, lengths=rng.choice([None, overlap.any_length])))
    trees = list(map(parse, written(family.newick(), rooted=rooted)))
    assert sorted(gene for tree in trees for gene in tree.genes) == sorted(family.genes)
    sizes = [len(tree.genes) for tree in trees]
    assert sizes == sorted(sizes, reverse=True) == [len(tree.species) for tree in trees]
    for tree in trees:
        assert all(len(node.children) != 1 for node in tree.nodes())
        own = overlap.branches(tree, tree.genes, rooted)
        assert own == overlap.branches(family, tree.genes, rooted)


@given(randoms)
def test_genes_of_one_tree_are_orthologs_and_the_first_is_a_largest_such_set(rng):
    family = parse(overlap.family(rng, most=10))
    trees = list(map(parse, written(family.newick(), rooted=True)))
    for tree in trees:
        pairs = itertools.combinations(tree.genes, 2)
        assert all(overlap.are_orthologs(family, *pair) for pair in pairs)
    if all(len(node.children) < 3 for node in family.nodes()):
        assert len(trees[0].genes) == overlap.largest_orthologous_set(family)


@given(randoms, st.booleans())
def test_follows_the_rule_under_a_root_of_least_overlap(rng, rooted):
    family = parse(overlap.family(rng, most=16, lengths=overlap.any_length))
    found = {frozenset(tree.leaf_labels) for tree in cut(family.newick(), rooted=rooted)}
    assert found in map(overlap.partition, [family] if rooted else overlap.best_rootings(family))


@given(randoms, st.booleans(), st.booleans())
def test_neither_the_order_of_children_nor_an_ignored_root_matters(rng, rooted, has_names):
    lengths = rng.choice([None, lambda rng: rng.randint(1, 2)])
    family = parse(overlap.family(rng, "abc", lengths=lengths))
    other = overlap.shuffled(family if rooted else rng.choice(overlap.rootings(family)), rng)
    if has_names:
        assert written(family.newick(), rooted=rooted) == written(other.newick(), rooted=rooted)
    else:
        first, second = (biomul.as_multree(x.newick(), LETTER) for x in (family, other))
        assert cut(first, rooted=rooted) == cut(second, rooted=rooted)


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("((a1:2,a2:1):1,b1:1);", ["(b1:1.0,a2:2.0);", "'a1';"]),
        ("((a2,a1),b1);", ["(b1,a1);", "'a2';"]),
        # b2 shares no species with what is left of its sibling, but with all of it.
        ("(((a1,c1),(a2,b1)),b2);", ["(a2,b1);", "(a1,c1);", "'b2';"]),
        ("[&R] ((a1,b1,c1),(c2,d1),d2);", ["[&R] (d2,(a1,b1,c1));", "[&R] (c2,d1);"]),
        ("((((a1,b1)90,a2)60,c1)80/70,d1)top;", ["(d1,(c1,(a1,b1)60)80/70)top;", "'a2';"]),
        ("((((a1,b1)x,a2)80/70,c1)y,d1);", ["(d1,(c1,(a1,b1)x)y);", "'a2';"]),
    ],
)
def test_examples(family, expected):
    assert written(family) == expected


def test_tags_stay_and_support_in_a_tag_is_merged():
    family = "(((x[&&NHX:S=a],y[&&NHX:S=b])[&&NHX:B=90],z[&&NHX:S=a])[&&NHX:B=60],w[&&NHX:S=c]);"
    rule = biomul.annotation("S")
    (tree,) = biomul.orthologs(family, 3, labels=rule)
    assert biomul.as_multree(tree, rule).leaf_labels == ("c", "a", "b")
    assert [biomul.collapse(tree, x).to_newick(tags=False) for x in (60, 61)] == [
        "(w,(x,y));",
        "(w,x,y);",
    ]


def test_a_root_is_chosen_for_trees_that_look_unrooted():
    def sizes(family, **options):
        return [tree.n_leaves for tree in cut(family, **options)]

    misrooted = "(a1,(b1,(c1,(c2,(a2,b2))70)10)90);"
    assert sizes(misrooted) == sizes("[&U] " + misrooted, rooted=True) == [3, 1, 1, 1]
    assert sizes("[&U] " + misrooted) == sizes(misrooted, rooted=False) == [3, 3]
    assert sizes("(a1,b1,(c1,(c2,(a2,b2))));") == [3, 3]
    assert sizes(biomul.collapse("(a1,(b1,(c1,(c2,(a2,b2))90)90)10);", 50)) == [3, 1, 1, 1]
    assert written("(a1,b1,(c1,d1));")[0].startswith("[&U] ")


def test_small_trees_are_left_out_and_an_empty_list_has_its_reason():
    assert [x.n_leaves for x in biomul.orthologs("((((a,b),c),((a,b),c)),d);")] == [4]
    with pytest.warns(biomul.BiomulWarning, match="fewer than 4 species"):
        assert biomul.orthologs("((a,b),(c,c));") == []
    with pytest.warns(biomul.BiomulWarning, match="duplications leave no 4 species"):
        assert biomul.orthologs("(((a,b),c),(a,d));") == []


@pytest.mark.parametrize("options", [{"min_species": x} for x in (0, 2.5, True)] + [{"rooted": 2}])
def test_bad_options(options):
    with pytest.raises(biomul.OptionError, match=next(iter(options))):
        biomul.orthologs("(a,b);", **options)


def test_hosts_have_the_method_and_keep_their_trees():
    text = "[&W 0.5] (((a1:1,b1:1):1,a2:1):1,c1:1);"
    host = dendropy.Tree.get(data=text, schema="newick", store_tree_weights=True)
    before = host.as_string("newick")
    for tree in host, biomul.as_multree(text), biomul.as_multree(text).to_biopython():
        (found,) = tree.mul_orthologs(3, labels=LETTER)
        assert pickle.loads(pickle.dumps(found)) == biomul.as_multree("(c1:1,(a1:1,b1:1):2);")
    assert host.as_string("newick") == before
    assert arrays_of(cut(text)[0]).header.weight == 0.5


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
def test_deep_and_wide_families(rooted):
    species = [f"s{i}" for i in range(10_000)]
    twins = f"({caterpillar(species)[:-1]},{caterpillar(species[::-1])[:-1]});"
    assert [x.n_leaves for x in biomul.orthologs(twins, rooted=rooted)] == [10_000] * 2
    star = f"({','.join(species * 3)});"
    assert [x.n_leaves for x in biomul.orthologs(star, rooted=rooted)] == [10_000]


@pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")
@given(st.randoms(use_true_random=True))
def test_the_nearest_kept_copy_has_the_youngest_common_ancestor(rng):
    texts = [overlap.family(rng, "abcd", 16) for _ in range(3)]
    cutter = Cutter(texts, LETTER, True, 3, find_nearest=True, threads=1)
    for text, family in zip(texts, cutter, strict=True):
        names, clades = family.family.leaf_labels, [x.genes for x in parse(text).nodes()]
        kept = {name for x in family.trees for name in x.tree.leaf_labels}
        for name, position, is_in in zip(names, family.nearest, family.is_in_paralog, strict=True):
            copies = {x for x in kept if x[0] == name[0]}
            clade = min((x for x in clades if name in x and copies & x), key=len, default=None)
            if clade is None:
                assert position == -1 and not is_in
            else:
                assert names[position] in copies & clade
                assert is_in == (name not in kept and len({x[0] for x in clade}) == 1)
