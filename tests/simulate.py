"""Gene families with a known history. The benchmarks use these too."""

import re

from tests.generators import _read, random_tree, rearranged

#: The rule for the genes of `numbered`.
SPECIES = re.compile(r"^[^_]+")


def species_tree(n, rng):
    return random_tree([f"s{i}" for i in range(n)], rng)


def leaves(newick):
    return re.findall(r"[^(),;]+", newick)


def families(count, species, rng, duplication=0.1, loss=0.1, moves=0, least=4):
    """Newick text labelled by species. ``species`` is a tree, or a function that draws one.

    The rates are chances per branch below the root, and ``moves`` stand for errors of estimation.
    """
    found = []
    while len(found) < count:
        gene = _family(species() if callable(species) else species, duplication, loss, rng)
        if len(set(leaves(gene))) >= least:
            found.append(rearranged(gene, moves, rng))
    return found


def _family(species, duplication, loss, rng):
    below, names = _read(species)
    branches, children = [0], []
    for gene, branch in enumerate(branches):  # the list grows as genes are born
        event = rng.random() if gene else 1
        born = [branch] * 2 if event < duplication else below[branch]
        born = [] if duplication <= event < duplication + loss else born
        survives = event >= duplication + loss and not born
        children.append(
            names[branch] if survives else range(len(branches), len(branches) + len(born))
        )
        branches += born
    for gene in reversed(range(len(children))):
        if not isinstance(children[gene], str):
            alive = [children[child] for child in children[gene] if children[child]]
            children[gene] = f"({','.join(alive)})" if len(alive) > 1 else "".join(alive)
    return children[0] + ";"


def numbered(newick, family=""):
    """With leaves named species_number."""
    serial = iter(range(len(newick)))
    return re.sub(r"[^(),;]+", lambda leaf: f"{leaf[0]}_{family}{next(serial)}", newick)


def doubled(species, clade, parent):
    """A copy of the subtree written ``clade`` joins the branch above that written ``parent``."""
    found = re.search(rf"(?<![^(,]){re.escape(parent)}(?![^),;])", species)
    return f"{species[: found.start()]}({parent},{clade}){species[found.end() :]}"
