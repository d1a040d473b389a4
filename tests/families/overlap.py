"""Ortholog trees and their votes restated as brute force, independently of biomul.

A gene is named by its species' letter and a number.
"""

import collections
import itertools
import re
from typing import NamedTuple

from tests.generators import collapsed, random_tree

LETTER = re.compile("^.")


class Node(NamedTuple):
    name: str  # or the support of an inner node
    length: float
    children: tuple

    @property
    def genes(self):
        return frozenset().union(*(x.genes for x in self.children)) or frozenset([self.name])

    @property
    def species(self):
        return {gene[0] for gene in self.genes}

    def nodes(self):
        return [self, *(node for child in self.children for node in child.nodes())]

    def newick(self):
        inside = f"({','.join(x.newick()[:-1] for x in self.children)})" if self.children else ""
        length = f":{self.length}" if self.length else ""
        return f"{inside}{self.name}{length};"


def parse(newick):
    path = [[]]
    for token in re.findall(r"\(|\)?[^(),;]+|\)", newick.split("] ")[-1]):
        if token == "(":
            path.append([])
            continue
        children = tuple(path.pop()) if token[0] == ")" else ()
        name, _, length = token.strip(")'").partition(":")
        path[-1].append(Node(name, float(length or 0), children))
    return path[0][0]


def any_length(rng):
    return rng.random()


def family(rng, species="abcdef", most=12, lengths=None):
    """With any copies and polytomies, and support on every inner edge."""
    pool = species[: rng.randint(1, len(species))]
    genes = [f"{rng.choice(pool)}{i}" for i in range(rng.randint(1, most))]
    text = random_tree(genes, rng, rng.choice([2, 2, 3, 6]), lengths and (lambda: lengths(rng)))
    return re.sub(r"\)(?!;)", lambda _: f"){rng.randint(1, 99)}", text)


def single_copy(rng, species):
    """Of some of the species."""
    own = rng.sample(species, rng.randint(min(4, len(species)), len(species)))
    return collapsed(random_tree([f"{x}1" for x in own], rng), rng.choice([0, 0, 0.3, 0.7]), rng)


def shuffled(tree, rng):
    children = [shuffled(child, rng) for child in tree.children]
    return tree._replace(children=tuple(rng.sample(children, len(children))))


def rootings(tree):
    """On the middle of each edge, and at each node with four branches or more."""
    if len(tree.children) == 2:  # the two edges are one
        lower, upper = sorted(tree.children, key=lambda x: len(x.children))
        supports = [int(x.name) for x in tree.children if x.name.isdigit()]
        name = str(min(supports, default="")) if lower.children else lower.name
        joined = Node(name, lower.length + upper.length, lower.children)
        if not upper.children:
            return [tree]
        tree = Node("", 0, (joined, *upper.children))
    found, todo = [], [(tree, ())]
    for node, beyond in todo:
        branches = (*node.children, *beyond)
        found += [Node("", 0, branches)] * (len(branches) > 3)
        for i, child in enumerate(node.children):
            rest = Node(
                child.name if child.children else "", child.length, branches[:i] + branches[i + 1 :]
            )
            found.append(Node("", 0, tuple(x._replace(length=x.length / 2) for x in (child, rest))))
            todo.append((child, (rest,)))
    return found or [tree]


def overlap(tree):
    """The nodes whose children share a species, and the species that those children lack."""
    nodes = [x for x in tree.nodes() if sum(len(c.species) for c in x.children) > len(x.species)]
    return len(nodes), sum(len(x.species - c.species) for x in nodes for c in x.children)


def best_rootings(tree):
    least = min(map(overlap, rootings(tree)))
    return [x for x in rootings(tree) if overlap(x) == least]


def are_orthologs(tree, a, b):
    while holders := [x for x in tree.children if x.genes & {a, b}]:
        if len(holders) == 2:
            return not holders[0].species & holders[1].species
        (tree,) = holders


def largest_orthologous_set(tree):
    good = {x for x in itertools.combinations(sorted(tree.genes), 2) if are_orthologs(tree, *x)}
    return max(
        size
        for size in range(1, len(tree.species) + 1)
        for genes in itertools.combinations(sorted(tree.genes), size)
        if good.issuperset(itertools.combinations(genes, 2))
    )


def partition(tree):
    """The genes of each ortholog tree. No two distances may tie."""
    found = []

    def left(node):  # the genes that stay, with their distances from the node's parent
        own = [(left(child), child.species) for child in node.children]
        own.sort(key=lambda x: (-len(x[0]), sum(x[0].values())))
        kept, seen = {} if own else {node.name: 0}, set()
        for genes, species in own:
            if species & seen:
                found.append(frozenset(genes))
            else:
                kept, seen = kept | genes, seen | species
        return {gene: distance + node.length for gene, distance in kept.items()}

    return {frozenset(left(tree)), *found}


def branches(tree, genes, rooted):
    """Of the tree restricted to these genes: each cluster or split, its length and its support."""
    lengths, supports = collections.Counter(), collections.defaultdict(list)
    for node in tree.nodes()[1:]:
        side = node.genes & genes
        if side and side != genes:
            key = side if rooted else frozenset([side, genes - side])
            lengths[key] += node.length
            if len(side) > 1 and (rooted or len(genes - side) > 1) and node.name:
                supports[key].append(int(node.name))
    return {key: (round(x, 9), min(supports[key], default=None)) for key, x in lengths.items()}


def ends(species, rooted):
    """Per inner branch, the groups of species at its two ends. A root counts as the species "^"."""
    every, nodes = frozenset(species.genes | set("^" if rooted else "")), species.nodes()
    around = [[x.genes for x in node.children] + [every - node.genes] for node in nodes]
    around = [groups for own in around if len(groups := [x for x in own if x]) > 2]
    for first, second in itertools.combinations(around, 2):
        for beyond in first:
            if every - beyond in second:
                yield [x for x in first if x != beyond], [x for x in second if x != every - beyond]


def votes(species, trees, rooted):
    """Per split, the number of decisive trees with each verdict; a rival's verdict is its split."""
    found = {}
    for near, far in ends(species, rooted):
        side, every = frozenset().union(*near), frozenset().union(*near, *far)
        rivals = [near[0] | x for x in far] if len(near) == len(far) == 2 else []
        count = collections.Counter({frozenset([x, every - x]): 0 for x in rivals})
        for tree in trees:
            present = frozenset(tree.species | set("^" if rooted else ""))
            if all(sum(bool(x & present) for x in end) > 1 for end in (near, far)):
                sides = [x for node in tree.nodes() for x in (node.species, present - node.species)]
                has = [frozenset([x, every - x]) for x in rivals if x & present in sides]
                fits = all(
                    x <= side or not x & side or present - x <= side or side & present <= x
                    for x in sides
                )
                other = has[0] if has else "unresolved" if fits else "conflict"
                count["clade" if side & present in sides else other] += 1
        found[frozenset([side, every - side])] = count
    return found
