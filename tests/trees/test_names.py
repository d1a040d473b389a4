import pytest

from biomul._trees.names import look_alikes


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
        ("TAES", "TURA", False),
    ],
)
def test_look_alikes(ours, theirs, are_alike):
    assert look_alikes([ours, "zzz"], [theirs, "yyy"]) == [f"{ours!r} and {theirs!r}"] * are_alike
