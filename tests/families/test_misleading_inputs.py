"""Made-up inputs, in forms that users have, from which the numbers alone would mislead."""

import json
from pathlib import Path

import pytest

import biomul
from tests.simulate import SPECIES
from tests.tables import rows

INPUTS = Path(__file__).parent / "inputs"
RULE = "--labels", "^[^_]+"
FILES = "species.nwk", "families.nwk"
SUPPORTED = "a polyploidy is supported"


@pytest.fixture
def run(cli, monkeypatch):
    """Run a command in the folder of a case."""

    def run(case, *words):
        monkeypatch.chdir(INPUTS / case)
        return cli(*words)

    return run


def test_species_with_single_genes_are_not_doubled(run):
    _, out, err = run("single_copy", "polyploidy", *FILES, *RULE)
    (whole,) = (x for x in rows(out) if x["clade"] == x["parent"] == "elm,mint,oak,sage")
    assert whole["supported"] == "false" and SUPPORTED not in err
    assert "two or more genes of elm, oak occur in no more than 3%" in err


def test_a_polyploid_that_is_not_among_the_cheapest_is_named(run):
    err = run("hidden_polyploid", "polyploidy", *FILES, *RULE)[2]
    assert "Only the 10 cheapest candidates were judged" in err
    assert "mint has two subgenomes" in err and "biomul infer" in err


def test_a_hexaploid_is_more_than_one_doubling(run):
    err = run("hexaploid", "polyploidy", *FILES, "--map", "id.map")[2]
    assert "mint has three subgenomes" in err and "biomul infer" in err


def test_a_second_parent_that_most_families_lack_is_doubted(run):
    assert "most families lack moss" in run("partial_species", "polyploidy", *FILES, *RULE)[2]
    complete = run("partial_species", "polyploidy", "species.nwk", "complete.nwk", *RULE)
    assert complete[0] == 0 and "families lack" not in complete[2]


@pytest.mark.parametrize("case", ["phased_alleles", "isoforms"])
def test_sister_copies_hide_a_polyploid_until_they_are_merged(run, case):
    err = run(case, "polyploidy", *FILES, *RULE)[2]
    assert "Nearly every species has sister copies" in err and "--merge-sisters" in err
    err = run(case, "polyploidy", *FILES, *RULE, "--merge-sisters")[2]
    assert SUPPORTED in err and "sister copies" not in err
    (species,), families = map(biomul.read, FILES)
    assert "merge_sisters=True" in biomul.find_polyploidy(species, families, labels=SPECIES).summary
    assert biomul.find_polyploidy(species, families, labels=SPECIES, merge_sisters=True).supported


def test_a_heterozygous_species_looks_like_an_autopolyploid(run):
    _, out, err = run("phased_alleles", "polyploidy", FILES[0], "heterozygous.nwk", *RULE, "--json")
    assert "within oak, and alleles, isoforms or two individuals would look the same" in err
    assert json.loads(out)["summary"] in err


def test_the_names_of_paralogs_get_a_rule_before_pruning_is_advised(run):
    status, _, err = run("hybpiper_names", "polyploidy", "species.nwk", "loci")
    assert status == 2 and err.index("--labels '^[^.]+'") < err.index("--mismatch prune")
    assert (
        "doubles mint"
        in run("hybpiper_names", "polyploidy", FILES[0], "loci", "--labels", "^[^.]+")[2]
    )


def test_an_arbitrary_root_is_noticed_and_its_remedies_work(run):
    words = "astral_root", "reconcile", "astral.nwk", "families.nwk", *RULE
    err = run(*words)[2]
    assert err.count("warning") == 1 and "--outgroup moss" in err and "--unrooted" in err
    _, out, err = run(*words, "--outgroup", "moss")
    assert {x["conflicts"] for x in rows(out)} == {"0"} and "warning" not in err
    assert "warning" not in run(*words, "--unrooted")[2]


def test_unrooted_families_under_trusted_roots(run):
    assert (
        "the families look unrooted" in run("three_way_roots", "concordance", *FILES, "--rooted")[2]
    )
    assert "warning" not in run("three_way_roots", "concordance", *FILES)[2]


def test_a_species_that_no_family_has(run):
    _, out, err = run("absent_species", "reconcile", *FILES, *RULE)
    assert [x["losses"] for x in rows(out)] == ["1"] * 3 and "no family has a gene of olive" in err


@pytest.mark.parametrize(("files", "numbers"), [(["a.nwk", "b.nwk"], "012"), (["a.nwk"], "12")])
def test_all_tables_number_the_families_alike(run, tmp_path, files, numbers):
    def families(text):
        return list(dict.fromkeys((x["family"], x["name"]) for x in rows(text)))

    genes = tmp_path / "genes.tsv"
    words = *files, *RULE, "--burnin", 1, "--genes", genes
    main = families(run("numbering", "reconcile", "species.nwk", *words)[1])
    assert [number for number, _ in main] == list(numbers) and families(genes.read_text()) == main
    cut = json.loads(run("numbering", "orthologs", *words, "--min-species", 2, "--json")[1])
    assert families(genes.read_text()) == main == [(str(x["family"]), x["name"]) for x in cut]
