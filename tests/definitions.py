"""The three measures restated as brute force, independently of biomul."""

import collections
import itertools
import re
from typing import NamedTuple


class Tree(NamedTuple):
    labels: list
    edges: dict  # from the set of leaf positions below an edge to its length


def parse(newick):
    """Read plain Newick: no quotes, no comments, no nodes with one child."""
    labels, edges, opened = [], {}, []
    for token in re.findall(r"\(|\)?[^(),;]+|\)", newick.split("] ")[-1]):
        name, _, length = token.partition(":")
        if name == "(":
            opened.append(len(labels))
            continue
        first = opened.pop() if name.startswith(")") else len(labels)
        labels += [] if name.startswith(")") else [name]
        if opened:
            edges[frozenset(range(first, len(labels)))] = float(length or 1)
    return Tree(labels, edges)


def pairings(a, b):
    """Every label-preserving bijection, as a list of positions in b."""
    wanted = sorted(range(len(a.labels)), key=a.labels.__getitem__)
    groups = [[j for j, y in enumerate(b.labels) if y == x] for x in sorted(set(a.labels))]
    for choice in itertools.product(*map(itertools.permutations, groups)):
        yield [j for _, j in sorted(zip(wanted, itertools.chain(*choice), strict=True))]


def groupings(tree, rename, rooted):
    """The non-trivial clusters or splits on the leaves that ``rename`` has, under its names."""
    every = frozenset(rename.values())
    sides = {frozenset(rename[i] for i in below if i in rename) for below in tree.edges}
    if rooted:
        return {side for side in sides if 1 < len(side) < len(every)}
    return {frozenset([side, every - side]) for side in sides if 1 < len(side) < len(every) - 1}


def renamings(mapping):
    """For both trees, the paired leaves under their positions in the second."""
    return {i: j for i, j in enumerate(mapping) if j >= 0}, {j: j for j in mapping if j >= 0}


def rf_under(a, b, mapping, rooted):
    own, other = renamings(mapping)
    return len(groupings(a, own, rooted) ^ groupings(b, other, rooted))


def rf(a, b, rooted=True):
    return min(rf_under(a, b, mapping, rooted) for mapping in pairings(a, b))


def path_lengths(tree, weighted, rooted):
    every = frozenset(range(len(tree.labels)))
    edges = [
        (below, length if weighted else 0.5 if not rooted and every - below in tree.edges else 1)
        for below, length in tree.edges.items()
    ]
    return [
        [sum(x for below, x in edges if (i in below) != (j in below)) for j in every] for i in every
    ]


def path_under(a, b, mappings, p, weighted, rooted=True):
    x, y = path_lengths(a, weighted, rooted), path_lengths(b, weighted, rooted)
    pairs = list(itertools.combinations(range(len(x)), 2))
    terms = ([x[i][j] - y[m[i]][m[j]] for i, j in pairs if min(m[i], m[j]) >= 0] for m in mappings)
    return min(sum(abs(term) ** p for term in own) for own in terms) ** (1 / p)


def path(a, b, p, weighted, rooted=True):
    return path_under(a, b, pairings(a, b), p, weighted, rooted)


def restriction(tree, leaves, rooted):
    """What an ordered choice of leaves shows of a tree."""
    rename = {leaf: i for i, leaf in enumerate(leaves)}
    return tuple(tree.labels[leaf] for leaf in leaves), frozenset(groupings(tree, rename, rooted))


def agrees(trees, leaves, rooted):
    seen = {restriction(tree, own, rooted) for tree, own in zip(trees, leaves, strict=True)}
    return len(seen) == 1 and all(len(set(own)) == len(own) for own in leaves)


def mast(trees, rooted=True):
    for size in range(min(len(tree.labels) for tree in trees), 0, -1):
        first = itertools.combinations(range(len(trees[0].labels)), size)
        common = {restriction(trees[0], leaves, rooted) for leaves in first}
        for tree in trees[1:]:
            wanted = {labels for labels, _ in common}
            common &= {
                restriction(tree, leaves, rooted)
                for leaves in itertools.permutations(range(len(tree.labels)), size)
                if tuple(tree.labels[leaf] for leaf in leaves) in wanted
            }
        if common:
            return size
    return 0


def largest_pairings(a, b):
    """Every pairing of as many leaves as can be paired, with -1 for the spare ones of a."""
    ways = []
    for label in sorted(set(a.labels) & set(b.labels)):
        own, other = ([i for i, x in enumerate(t.labels) if x == label] for t in (a, b))
        k = min(len(own), len(other))
        choices = itertools.product(
            itertools.combinations(own, k), itertools.permutations(other, k)
        )
        ways.append([list(zip(*choice, strict=True)) for choice in choices])
    for pairs in itertools.product(*ways):
        partner = dict(itertools.chain(*pairs))
        yield [partner.get(i, -1) for i in range(len(a.labels))]


def is_largest_pairing(a, b, mapping):
    used = [j for j in mapping if j >= 0]
    n_pairs = sum(min(a.labels.count(x), b.labels.count(x)) for x in set(a.labels))
    same = all(j < 0 or b.labels[j] == x for x, j in zip(a.labels, mapping, strict=True))
    return same and len(set(used)) == len(used) == n_pairs


def edge_lengths(tree, rename, rooted):
    """The length of each cluster or split on the leaves that ``rename`` has, leaves included."""
    every, lengths = frozenset(rename.values()), collections.defaultdict(list)
    for below, length in tree.edges.items():
        side = frozenset(rename[i] for i in below if i in rename)
        if 0 < len(side) < len(every):
            lengths[side if rooted else frozenset([side, every - side])].append(length)
    return {key: sum(parts) for key, parts in lengths.items()}


def weighted_rf_under(a, b, mapping, p, rooted):
    x, y = (edge_lengths(*own, rooted) for own in zip((a, b), renamings(mapping), strict=True))
    return sum(abs(x.get(c, 0) - y.get(c, 0)) ** p for c in x.keys() | y.keys()) ** (1 / p)
