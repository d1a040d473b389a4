import pytest

import biomul
from biomul._trees.names import alike_between, look_alikes
from biomul._trees.rules import remedy_for_alike, remedy_for_unknown, rule_to_known


@pytest.mark.parametrize(
    ("ours", "theirs", "are_alike"),
    [
        ("4711", "4711A", True),
        ("H.sapiens", "h_sapiens", True),
        ("Müller", "Muller", True),
        ("Arabidopsis", "Arabidopsos", True),
        ("Oryza_sativa", "Oryza_sativa_v7", True),
        ("species12", "species13", False),
        ("sp1", "sp12", False),
        ("a", "ab", False),
        ("mint.0", "mint", True),
        ("mint.0", "mint.main", True),
        ("oak_1", "oak_1A", True),
        ("oak_1", "oak_2", False),
        ("Homo_sapiens", "Homo_erectus", False),
        ("TAES", "TURA", False),
    ],
)
def test_look_alikes(ours, theirs, are_alike):
    assert look_alikes([ours, "zzz"], [theirs, "yyy"]) == [f"{ours!r} and {theirs!r}"] * are_alike


def test_marks_are_found_among_many_labels():
    others = [f"taxon{k}" for k in range(60_000)]
    assert alike_between(
        ["a0", "mint.0", "oak_1", "yew.1"], [*others, "mint", "oak_1A", "yew.main"]
    ) == [
        ("mint.0", "mint"),
        ("oak_1", "oak_1A"),
        ("yew.1", "yew.main"),
    ]


def test_the_encoding_is_named():
    composed, decomposed = "Iso\xebtes", "Isoe\u0308tes"
    assert look_alikes([decomposed], [composed])[0].endswith("Unicode NFD and NFC)")
    assert "Latin-1" in look_alikes([composed.encode().decode("latin-1")], [composed])[0]
    assert "NFC" in str(remedy_for_unknown([decomposed, "oak"], [composed, "oak"]))
    assert "NFC" in str(remedy_for_alike([(composed, decomposed)], [composed, decomposed]))


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("mint.0 mint.main oak", "mint mint oak"),
        ("red_oak.0 red_oak.main pin_oak", "red_oak red_oak pin_oak"),
        ("oak_g1.t1 elm_g2.t1", "oak elm"),
        ("Homo_sapiens_g_1 Mus_musculus_2", "Homo_sapiens Mus_musculus"),
        ("Homo_sapiens_1 Pan_2", "Homo_sapiens Pan"),
        ("1_MOUSE 2_RAT", "MOUSE RAT"),
        ("g1_Homo_sapiens g2_Pan", "Homo_sapiens Pan"),
        ("sp|oak|g1 tr|elm|g2", "oak elm"),
        ("oak@1 elm@2", "oak elm"),
        ("oak12 elm3", "oak elm"),
        ("oak_1A oak_1B oak_2", "oak_1 oak_1 oak_2"),
    ],
)
def test_a_proposed_rule_gives_the_known_labels(names, labels):
    rule = rule_to_known(names.split(), labels.split())
    tree = "('" + "','".join(names.split()) + "');"
    assert biomul.as_multree(tree, labels=rule).leaf_labels == tuple(labels.split())


def test_no_rule_that_does_harm_or_little():
    assert rule_to_known(["ash", "elm"], ["oak"]) is None
    assert rule_to_known(["oak.1", "fir", "yew"], ["oak"]) is None
    assert (
        rule_to_known(["oak.1", "H.sapiens"], ["oak", "H.sapiens"]).search("H.sapiens")[1]
        == "H.sapiens"
    )
    assert remedy_for_alike([("oak", "Oak")], ["oak", "Oak"]) is None


def test_remedies_name_the_rule_and_an_example():
    labels = ["mint", "mint.0", "red_oak", "red_elm"]
    expected = "pass labels=re.compile('^[^.]+') to take 'mint.0' for 'mint'"
    assert str(remedy_for_alike([("mint", "mint.0")], labels)) == expected
    assert str(remedy_for_unknown(labels, ["mint", "red_oak", "red_elm"])) == expected
    labels = ["oak_1", "oak_1A", "oak_2"]
    assert "'oak_1A' for 'oak_1'" in str(remedy_for_alike([("oak_1", "oak_1A")], labels))
