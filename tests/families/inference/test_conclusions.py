"""The inference on simulated families with a known history, and on real ones."""

import collections
import random
import warnings

import pytest

import biomul
from biomul import infer_species_tree
from tests import public

pytestmark = pytest.mark.compiled


def simulated(seed, n_species, n_events, count=400, **options):
    rng = random.Random(seed)
    with public.reference("coalescent") as model, public.reference("trees") as trees:
        dated = model.polyploid(n_species, n_events, rng)
        genes = model.families(count, dated, rng, **options)
        return trees.newick(model.shape(dated)), list(map(trees.newick, genes))


def copies(tree):
    return collections.Counter(biomul.as_multree(tree).leaf_labels)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"outgroup": "s0"}])
def test_several_events_are_found_despite_sorting(seed, options):
    truth, genes = simulated(seed, 16, 4, size=1e6)
    assert biomul.rf_distance(infer_species_tree(genes, **options).tree, truth) == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("most", [2, 3, 99])
def test_sorting_duplication_error_and_filters_feign_no_polyploid(seed, most):
    _, genes = simulated(seed, 9, 0, 1200, size=2e6, rate=1e-7, error=0.3)
    result = infer_species_tree([x for x in genes if max(copies(x).values()) <= most])
    assert set(result.subgenomes.values()) == {1}
    assert ("may have been filtered" in result.summary) == (most < 99)


def real(genes, species, rule, is_trusted):
    with warnings.catch_warnings():  # one of the yeasts' trees is damaged
        warnings.simplefilter("ignore", biomul.FormatWarning)
        families = biomul.read(public.path(f"data/{genes}"), errors="skip")
    trusted = biomul.read(public.path(f"data/{species}"))[0] if is_trusted else None
    return infer_species_tree(families, labels=rule, species=trusted)


def polyploids(result):
    return {name for name, n in result.subgenomes.items() if n > 1}


@pytest.mark.parametrize("is_trusted", [False, True])
class TestRealFamilies:
    def test_grasses(self, is_trusted):
        result = real(
            "grampa/wheat_test_trees.txt", "grampa/wheat_A.tre", public.LAST_FIELD, is_trusted
        )
        assert polyploids(result) == {"TAES", "ZMAY"}
        parents = result.events().set_index("species").parents[[("TAES",)]].item()
        assert sorted(parents) == [("ATAU", "TAES", "TURA"), ("TURA",)]

    def test_yeasts(self, is_trusted):
        result = real(
            "grampa/yeast_ohno_trees.txt", "grampa/yeast_spec.tre", public.LAST_FIELD, is_trusted
        )
        tree = biomul.read(public.path("data/grampa/yeast_spec.tre"), into="biopython")[0]
        clade = {x.name for x in tree.common_ancestor("TETPH", "YEAST").get_terminals()}
        assert len(clade) == 12 and polyploids(result) == clade
        assert result.events()[["species", "edges"]].values.tolist() == [[tuple(sorted(clade)), 2]]

    def test_fish(self, is_trusted):
        rule = biomul.annotation("S")
        result = real("scorpios/forest.nhx", "scorpios/forest.species_tree.nwk", rule, is_trusted)
        salmonids = "Oncorhynchus.mykiss", "Salmo.salar", "Salvelinus.alpinus"
        assert result.events()[["species", "edges"]].values.tolist() == [[salmonids, 2]]

    def test_chelicerates(self, is_trusted):
        files = "grampa/chelicerate_genes.txt", "grampa/chelicerate_species.tre"
        result = real(*files, public.LAST_FIELD, is_trusted)
        evidence = result.to_pandas().set_index("species").evidence
        assert not polyploids(result) and evidence["CSCUL"] == "trace"
        assert set(evidence[["MOCCI", "ISCAP", "TURTI"]]) == {"none"}
