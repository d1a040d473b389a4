"""What `infer_species_tree` promises, on families that are small enough to check by eye."""

import pickle
import random
import re
import warnings

import dendropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul import infer_species_tree
from biomul._families.inference import limits
from biomul._trees.build import restricted
from biomul._trees.tree import Header
from tests import simulate
from tests.families.inference import definitions
from tests.generators import caterpillar, collapsed, random_tree

ALLO = "(moss,((oak,mint),(elm,mint)));"
TWO_EVENTS = "(moss,(((oak,(mint,sage)),(elm,(mint,sage))),(ash,(yew,yew))));"


def is_tree(result, text):
    return biomul.compare(result.tree, text, mismatch="charge", rooted=True).distance == 0


def noisy(truth, count=60, seed=0):
    return simulate.families(count, truth, random.Random(seed), 0.02, 0.04, moves=1)


def test_the_result_tells_of_each_event():
    result = infer_species_tree([TWO_EVENTS] * 30 + ["(moss,((oak,elm),(ash,yew)));"] * 10)
    assert is_tree(result, TWO_EVENTS) and "estimate" in repr(result)
    assert {x: n for x, n in result.subgenomes.items() if n > 1} == {"mint": 2, "sage": 2, "yew": 2}
    events = result.events().set_index("kind")
    assert events.species.to_dict() == {"allo": ("mint", "sage"), "auto": ("yew",)}
    assert events.parents.to_dict() == {"allo": (("elm",), ("oak",)), "auto": (("yew",), ("yew",))}
    assert events.retained.to_dict() == {"allo": 1.0, "auto": 0.75}
    assert (
        biomul.rf_distance(biomul.as_multree(result.network, networks="unfold"), result.tree) == 0
    )
    yew = result.to_pandas().set_index("species").loc["yew"]
    assert (yew.evidence, yew.given, yew.one, yew.two, yew.three) == (
        "strong",
        False,
        0.25,
        0.75,
        0,
    )
    assert "copies of yew are sisters" in result.summary and "merge_sisters" in result.summary
    assert "more than 2 genes" in result.summary and "subgenomes=" in result.summary


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        (
            "(moss,((x,y),(ash,(oak,(x,y)))));",
            r"the subgenome of x_(.) is sister to oak; the subgenome of x_(?!\1). branched off "
            r"just before the common ancestor of ash, oak and the subgenome of x_\1\. "
            r"Of the families that have any of these species, 100% keep",
        ),
        (
            "(moss,((oak,(x,x)),(elm,x)));",
            r"x_. and x_. are sisters, and their clade is sister to oak.* that have x, 100% keep",
        ),
    ],
)
def test_the_summary_tells_the_subgenomes_apart(truth, words):
    assert re.search(words, infer_species_tree([truth] * 30).summary)


def test_three_genomes_are_one_row():
    truth = "(moss,((oak,(mint,mint)),(elm,mint)));"
    events = infer_species_tree([truth] * 30).events()
    assert (events.kind.tolist(), events.edges.tolist()) == (["mixed"], [3])


def test_reconcile_takes_the_tree_and_names_its_subgenomes_alike():
    result = infer_species_tree([ALLO] * 20)
    names = biomul.reconcile(result.tree, ALLO).subgenomes
    clades = {frozenset(x) for x in result.concordance.to_pandas().leaves}
    assert {frozenset(names[1:3]), frozenset(names[3:])} < clades
    assert f"{names[2]} is sister to oak" in result.summary


def test_the_tree_is_of_the_kind_and_namespace_of_the_families():
    trees = dendropy.TreeList.get(data="[&R] (a,(b,(c,d)));" * 5, schema="newick")
    tree = trees.mul_infer_species_tree().tree
    assert tree.taxon_namespace is trees.taxon_namespace and len(trees.taxon_namespace) == 4
    assert dendropy.calculate.treecompare.symmetric_difference(tree, trees[0]) == 0
    assert [node.label for node in tree.internal_nodes(exclude_seed_node=True)] == ["1", "1"]


def test_it_can_be_pickled():
    result = infer_species_tree([ALLO] * 20)
    data = pickle.dumps(result)
    again = pickle.loads(data)
    assert b"biomul._" not in data and (again.tree, again.summary) == (result.tree, result.summary)


def test_no_polyploid_reads_as_no_evidence():
    result = infer_species_tree(noisy("(a,((b,c),(d,e)));"))
    assert "no evidence of a polyploid" in result.summary and result.events().empty
    assert "#" not in result.network and set(result.to_pandas().evidence) == {"none"}


@pytest.mark.compiled
@pytest.mark.parametrize("options", [{}, {"outgroup": "moss"}])
def test_order_and_threads_change_nothing(options):
    rng = random.Random(1)
    texts = [collapsed(text, 0.1, rng) for text in noisy(TWO_EVENTS, 1500)]
    mirrored = [re.sub(r"[()]", lambda x: ")("[x[0] == ")"], text[-2::-1]) for text in texts]
    mirrored = [re.sub(r"\w+", lambda x: x[0][::-1], text) + ";" for text in mirrored]
    rng.shuffle(mirrored)
    first = infer_species_tree(texts, threads=1, **options)
    second = infer_species_tree(mirrored, threads=3, **options)
    assert is_tree(first, TWO_EVENTS)
    assert (first.tree, first.summary) == (second.tree, second.summary)
    assert first.to_pandas().equals(second.to_pandas()) and first.events().equals(second.events())


def test_given_numbers_are_never_limited_and_the_rest_are_counted():
    result = infer_species_tree([TWO_EVENTS] * 20, subgenomes={"oak": 3, "yew": 1})
    assert [result.subgenomes[x] for x in ("oak", "yew", "mint")] == [3, 1, 2]
    assert "more subgenomes than were given for yew" in result.summary
    assert set(infer_species_tree([TWO_EVENTS] * 20, subgenomes=1).subgenomes.values()) == {1}


def test_a_polyploidy_at_the_root_can_be_given():
    truth = "((a,(b,c)),(a,(b,c)));"
    assert is_tree(infer_species_tree([truth] * 20, subgenomes=dict.fromkeys("abc", 2)), truth)


def test_a_trusted_tree_keeps_its_clades_but_lets_polyploids_move():
    genes = ["(moss,(ash,((oak,mint),(elm,(yew,mint)))));"] * 20
    result = infer_species_tree(genes, species="(moss,(mint,(ash,oak),elm,yew));")
    assert is_tree(result, "(moss,((ash,(oak,mint)),(elm,(yew,mint))));")


def test_a_side_of_only_polyploids_keeps_a_subgenome():
    result = infer_species_tree(
        [ALLO] * 4, species="(mint,(moss,(oak,elm)));", subgenomes={"mint": 2}
    )
    assert re.match(r"\[&R\] \(mint,", result.tree)


def test_an_unrooted_trusted_tree_is_rooted_by_the_families_or_the_outgroup():
    genes, species = ["(((a,b),c),(d,e));"] * 5, "(a,b,(c,(d,e)));"
    assert is_tree(infer_species_tree(genes, species=species), genes[0])
    assert is_tree(infer_species_tree(genes, species=species, outgroup="c"), "(c,((a,b),(d,e)));")


def test_a_species_without_genes_is_left_out():
    with pytest.warns(biomul.SamplingWarning, match="'olive'"):
        result = infer_species_tree(["(a,(b,c));"] * 5, species="(olive,(a,(b,c)));")
    assert list(result.subgenomes) == ["a", "b", "c"]


def test_unrooted_families_need_an_outgroup():
    genes = ["((oak,mint),moss,(elm,mint));", "(oak,mint,(moss,(elm,mint)));"] * 10
    with pytest.raises(biomul.OptionError, match="outgroup="):
        infer_species_tree(genes)
    assert is_tree(infer_species_tree(genes, outgroup="moss"), ALLO)


@pytest.mark.parametrize("odd", ["a;", "(a,b);", "((a,b),c);"])
def test_one_odd_family_gives_no_root(odd):
    with pytest.raises(biomul.OptionError, match="outgroup="):
        infer_species_tree(["(o,(a,b),(c,d));"] * 30 + [odd])


def test_a_root_beside_a_species_without_genes_is_no_root():
    with pytest.raises(biomul.OptionError, match="outgroup="), pytest.warns(match="'q'"):
        infer_species_tree(["(o,(a,b),(c,d));"] * 30, species="(q,(o,a,b,c,d));")


@pytest.mark.compiled
@pytest.mark.parametrize("kept", [0.5, 0.8])
def test_a_duplication_above_the_root_is_no_event_of_one_side(kept):
    rng, half = random.Random(0), "(o,((a,b),(c,(d,e))))"
    whole = biomul.as_multree(f"({half},{half});")
    marks = [np.flatnonzero([rng.random() < kept for _ in range(12)]) for _ in range(400)]
    genes = [
        restricted(whole, x, [whole.leaf_labels[i] for i in x], Header())
        for x in marks
        if len(x) > 3
    ]
    assert set(infer_species_tree(genes).subgenomes.values()) == {1}


def test_an_event_at_the_root_is_in_doubt_if_every_species_has_old_copies():
    genes = ["((o,(a,b)),(a,b));"] * 200 + ["((o,(a,b)),(o,(a,b)));"] * 40
    summary = infer_species_tree(genes).summary
    assert "may be an older duplication" in summary and "has every species" in summary
    assert "older duplication" not in infer_species_tree(genes[:200]).summary


def test_a_family_without_a_gene_left_is_not_told_to_be_pruned():
    with pytest.warns(biomul.BiomulWarning) as caught:
        infer_species_tree(["(a,(b,c));"] * 5 + ["(d,e);"], species="(a,(b,c));", mismatch="prune")
    assert not any("mismatch=" in str(warning.message) for warning in caught)


def test_too_few_families_for_a_count_still_name_the_suspect():
    result = infer_species_tree([ALLO] * 14 + ["(moss,((oak,mint),elm));"] * 22)
    assert result.subgenomes["mint"] == 1 and "several genes of mint (39%)" in result.summary


@pytest.mark.parametrize("analysis", [infer_species_tree, biomul.mast])
def test_one_species_under_several_names_is_warned_of(analysis):
    genes = ["(moss,((oak,mint.0),(elm,mint.main)));", "(moss,((oak,mint),elm));"] * 5
    with pytest.warns(biomul.LabelWarning, match=re.escape("re.compile('^[^.]+')")):
        analysis(genes)


def test_a_cut_off_at_four_genes_is_warned_of():
    genes = ["((a,a),(b,c));"] * 12 + ["(a,((b,b),c));"] * 8
    with pytest.warns(biomul.SamplingWarning, match="four genes"):
        infer_species_tree(genes)
    with pytest.warns(biomul.SamplingWarning, match="four genes"):
        biomul.find_polyploidy("(a,(b,c));", genes)
    assert infer_species_tree([*genes, "(a,(b,c));"]).n_families == 21


def test_a_subgenome_of_the_outgroup_inside_is_warned_of():
    genes = ["((moss,mint),(ash,((oak,mint),elm)));"] * 20
    with pytest.warns(biomul.RootWarning, match="subgenome of the outgroup"):
        result = infer_species_tree(genes, outgroup=["moss", "mint"], rooted=True)
    assert biomul.reroot(result.tree, ["moss", "mint"]) == biomul.as_multree(result.tree)


def test_families_that_fit_another_root_are_warned_of():
    with pytest.warns(biomul.RootWarning, match="between moss and"):
        infer_species_tree(["(moss,(a,(b,(c,d))));"] * 20, species="(d,(c,(b,(a,moss))));")


def test_a_polytomy_is_no_evidence():
    genes = ["(o,(a,b,c));"] * 30 + ["(o,((b,c),a));"] * 2 + ["(o,((a,b),c));"]
    result = infer_species_tree(genes)
    assert is_tree(result, "(o,((b,c),a));") and "(1 votes against 2)" in result.summary


def test_a_doubtful_parent_is_named():
    genes = ["(o,((a,x),((b,x),c)));"] * 21 + ["(o,((a,x),((c,x),b)));"] * 19
    assert "A parent of event 1 is in doubt" in infer_species_tree(genes).summary


def test_alleles_and_isoforms_are_merged():
    rng, clean = random.Random(0), noisy("(moss,(ash,((oak,mint),(elm,mint))));")
    expected = infer_species_tree(clean, merge_sisters=True)
    for chance in 1, 0.4:
        genes = [definitions.with_sisters(text, chance, rng) for text in clean]
        assert infer_species_tree(genes, merge_sisters=True).tree == expected.tree
    assert expected.subgenomes["mint"] == 2


def test_bad_families_and_weights_are_warned_of():
    with pytest.warns(biomul.BiomulWarning, match="2 of the families"):
        assert infer_species_tree([ALLO] * 20 + [None, ""]).n_families == 20
    with pytest.warns(biomul.WeightWarning):
        infer_species_tree(["[&W 1]" + ALLO, "[&W 5]" + ALLO] * 10)


def test_few_families_give_no_confident_tree():
    with pytest.warns(biomul.SamplingWarning, match="1 family cannot"):
        assert "Do not rely on this" in infer_species_tree([ALLO]).summary


@pytest.mark.parametrize(
    ("genes", "options", "error", "words"),
    [
        ([], {}, biomul.OptionError, "no families"),
        (["(a,(b,c));", "(x,(y,z));"] * 9, {}, biomul.OptionError, "no family links"),
        (["(a,b);", "(b,c);"] * 9, {}, biomul.OptionError, "three genes"),
        (list(map(simulate.numbered, [ALLO] * 3, "xyz")), {}, biomul.LabelError, "labels="),
        ([ALLO] * 3, {"subgenomes": 2}, biomul.OptionError, "or be 1"),
        ([ALLO] * 3, {"subgenomes": True}, biomul.OptionError, "or be 1"),
        ([ALLO] * 3, {"subgenomes": {"mint": 0}}, biomul.OptionError, "whole number"),
        ([ALLO] * 3, {"subgenomes": {"Mint": 2}}, biomul.LabelError, "look alike"),
        ([ALLO] * 3, {"subgenomes": {"mint": 10**30}}, biomul.TooLargeError, "takes 600"),
        ([ALLO] * 3, {"outgroup": "fir"}, biomul.LabelError, "no such species"),
        ([ALLO] * 3, {"outgroup": ["moss", "oak", "elm", "mint"]}, biomul.OptionError, "both"),
        ([ALLO] * 3, {"species": ALLO}, biomul.LabelError, "subgenomes="),
        ([ALLO] * 3, {"species": "(moss,(oak,elm));"}, biomul.LabelError, "prune"),
        (
            [ALLO] * 3,
            {"species": "((moss,oak),(elm,mint));", "outgroup": ["oak", "elm"]},
            biomul.LabelError,
            "no branch",
        ),
    ],
)
def test_what_cannot_give_a_tree_is_refused(genes, options, error, words):
    with pytest.raises(error, match=words):
        infer_species_tree(genes, **options)


def test_too_many_species_are_refused_at_once():
    with pytest.raises(biomul.TooLargeError, match="601"):
        infer_species_tree([caterpillar([f"s{i}" for i in range(limits.MOST_LEAVES + 1)])] * 3)


@pytest.mark.compiled
def test_a_deep_family_of_many_copies_is_taken():
    result = infer_species_tree([ALLO] * 30 + [caterpillar(["oak", "mint", "elm"] * 2000)])
    assert is_tree(result, ALLO)


@given(st.randoms(use_true_random=True))
def test_any_families_give_a_binary_tree_that_keeps_what_was_fixed(rng):
    names = list("abcdef")[: rng.randint(1, 6)]
    genes = [random_tree(names + rng.choices(names, k=rng.randint(1, 3)), rng) for _ in range(3)]
    genes = [collapsed(text, rng.choice([0, 0.4]), rng) for text in genes] + [f"{names[0]};"]
    counts = {x: rng.choice([1, 1, 2, 3]) for x in names}
    trusted = (
        collapsed(random_tree(names, rng), 0.3, rng)
        if len(names) > 1 and rng.random() < 0.5
        else None
    )
    outgroup = rng.choice(names) if len(names) > 1 and rng.random() < 0.5 else None
    rooted = rng.choice([True, None]) if outgroup else True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.BiomulWarning)
        options = {"species": trusted, "outgroup": outgroup, "rooted": rooted}
        result = infer_species_tree(genes, subgenomes=counts, **options)
    assert result.subgenomes == counts and result.summary
    assert result.tree.count("(") == result.tree.count(",") == sum(counts.values()) - 1
    assert np.isfinite(result.events().retained.to_numpy(float)).all()
    found = set(definitions.triplets(result.tree))
    if outgroup:
        assert all((x == outgroup) == (y == outgroup) for x, y, _ in found)
    if trusted:
        singles = [x for x in names if counts[x] == 1]
        kept = definitions.quartets(result.tree, names) >= definitions.quartets(trusted, names)
        assert kept[np.ix_(*[[names.index(x) for x in singles]] * 4)].all()
        if not outgroup and biomul.as_multree(trusted).n_leaves > 2 and is_two_way(trusted):
            assert {x for x in definitions.triplets(trusted) if set(x) <= set(singles)} <= found


def is_two_way(tree):
    return len(biomul.as_multree(tree).to_biopython().root) == 2
