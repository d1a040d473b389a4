"""Reconciliation, restated: every root, every resolution and every place for each gene.

A tree is a leaf or a tuple of trees. A species node is the path to it from the root.
"""

import itertools
from collections import Counter, namedtuple

from tests.generators import _read

History = namedtuple("History", "duplications losses conflicts places")


def nested(newick):
    """Leaves are (position, name), in lists so that they are no tuples."""
    if "(" not in newick:
        return [0, newick.strip("';")]
    (children, text), position = _read(newick), itertools.count()

    def node(v):
        return tuple(map(node, children[v])) if children[v] else [next(position), text[v]]

    return node(0)


def leaves(tree):
    return [x for child in tree for x in leaves(child)] if type(tree) is tuple else [tree]


def paths(species, path=()):
    """The path to each leaf, from left to right."""
    if type(species) is not tuple:
        return [path]
    return [x for i, child in enumerate(species) for x in paths(child, (*path, i))]


def resolutions(tree):
    if type(tree) is not tuple:
        return [tree]
    if len(tree) == 1:
        return resolutions(tree[0])
    found = []
    for sides in itertools.product((0, 1), repeat=len(tree) - 1):
        a, b = (tuple(x for x, s in zip(tree, (0, *sides), strict=True) if s == k) for k in (0, 1))
        found += itertools.product(resolutions(a), resolutions(b)) if b else []
    return found


def rootings(binary):
    def below(node, rest):
        yield node, rest
        if type(node) is tuple:
            yield from below(node[0], (node[1], rest))
            yield from below(node[1], (node[0], rest))

    return [*below(*binary), *below(*binary[::-1])] if type(binary) is tuple else [binary]


def events(gene, place, from_root):
    """The events of a binary tree whose gene at position i is at the species node place[i]."""
    count = Counter()

    def lose(top, bottom):
        count.update(("loss", (*bottom[:k], 1 - bottom[k])) for k in range(top, len(bottom)))

    def image(node):
        if type(node) is not tuple:
            return place[node[0]], {node[1]}
        (x, left), (y, right) = map(image, node)
        own = x[: next((k for k in range(len(x)) if x[: k + 1] != y[: k + 1]), len(x))]
        kind = "speciation" if own not in (x, y) else "true" if left & right else "conflict"
        count[kind, own] += 1
        for child in x, y:
            lose(len(own) + (kind == "speciation"), child)
        return own, left | right

    top = image(gene)[0]
    lose(0 if from_root else len(top), top)
    return count


def total(count, *kinds):
    return sum(n for (kind, _), n in count.items() if kind in kinds)


def histories(species, gene, rooted, from_root):
    species, gene = nested(species), nested(gene)
    where = paths(species)
    choices = [[i for i, x in leaves(species) if x == name] for _, name in leaves(gene)]
    for resolved in resolutions(gene):
        for tree in [resolved] if rooted else rootings(resolved):
            for places in itertools.product(*choices):
                count = events(tree, [where[i] for i in places], from_root)
                duplications = total(count, "true", "conflict")
                yield History(duplications, total(count, "loss"), total(count, "conflict"), places)
