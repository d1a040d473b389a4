"""Random trees as Newick text. The benchmarks use these too."""

import itertools
import math
import re

from hypothesis import strategies as st


def random_tree(labels, rng, degree=2, length=None):
    """Merge random groups until one is left: the Yule model if binary."""

    def edge():
        return "" if length is None else f":{length()!r}"

    groups = list(labels)
    while len(groups) > 1:
        merged = []
        for _ in range(min(rng.randint(2, degree), len(groups))):
            at = rng.randrange(len(groups))
            merged.append(groups[at] + edge())
            groups[at] = groups[-1]
            groups.pop()
        groups.append(f"({','.join(merged)})")
    return groups[0] + ";"


def comb(n, rng, tooth=1):
    """A spine that bears random subtrees of up to ``tooth`` leaves."""
    teeth, left = [], n - 1
    while left:
        size = min(left, rng.randint(1, tooth))
        teeth.append(random_tree("x" * size, rng)[:-1])
        left -= size
    return caterpillar(["x", *teeth])


def caterpillar(parts):
    return "(" * (len(parts) - 1) + parts[0] + "".join(f",{part})" for part in parts[1:]) + ";"


def uniform_shape(n, rng):
    """Each new leaf splits a random edge, which gives unbalanced trees."""
    children = [[]]
    for _ in range(n - 1):
        v = rng.randrange(len(children))
        children += [children[v], []]
        children[v] = [len(children) - 2, len(children) - 1]
    return _written(children, ["" if kids else "x" for kids in children])


def labels_with_copies(n, n_labels, rng):
    return [f"s{i}" for i in range(n_labels)] + [
        f"s{rng.randrange(n_labels)}" for _ in range(n - n_labels)
    ]


def rearranged(newick, moves, rng):
    """After so many nearest-neighbour interchanges, with the children shuffled."""
    if "(" not in newick:
        return newick
    children, text = _read(newick)
    inner = [kids for kids in children if kids]
    while moves:
        kids = rng.choice(inner)
        rng.shuffle(kids)
        if len(kids) > 1 and (lower := children[kids[0]]):
            at = rng.randrange(len(lower))
            lower[at], kids[1] = kids[1], lower[at]
            moves -= 1
    for kids in inner:
        rng.shuffle(kids)
    return _written(children, text)


def _read(newick):
    """Each node's children and text, in preorder."""
    children, text, path = [[]], [""], [0]
    for token in re.findall(r"\(|\)[^(),;]*|[^(),;\s]+", newick)[1:]:
        if token[0] == ")":
            text[path.pop()] = token[1:]
            continue
        children[path[-1]].append(len(children))
        if token == "(":
            path.append(len(children))
        children.append([])
        text.append(token.strip("("))
    return children, text


def collapsed(newick, share, rng):
    """With each inner edge contracted at this chance."""
    children, text = _read(newick)
    for kids in reversed(children):
        kids[:] = [
            x for c in kids for x in (children[c] if children[c] and rng.random() < share else [c])
        ]
    return _written(children, text)


def gene_family(species_tree, duplication, loss, rng, most=1500):
    """Genes that are duplicated or lost at these chances on each edge.

    It is None if all are lost, or if more than ``most`` are born.
    """
    species, names = _read(species_tree)
    children, text, edges = [[]], [""], [0]
    for gene, edge in enumerate(edges):  # the list grows as genes are born
        if gene > most:
            return None
        event = rng.random()
        if event < 1 - loss:
            below = [edge, edge] if event < duplication else species[edge]
            children[gene], text[gene] = (
                [*range(len(edges), len(edges) + len(below))],
                "" if below else names[edge],
            )
            edges += below
            children += [[] for _ in below]
            text += [""] * len(below)
    for gene in reversed(range(len(edges))):
        children[gene] = alive = [c for c in children[gene] if children[c] or text[c]]
        if len(alive) == 1:
            children[gene], text[gene] = children[alive[0]], text[alive[0]]
    return _written(children, text) if children[0] or text[0] else None


def _written(children, text):
    parts, todo = [], [0]
    while todo:
        item = todo.pop()
        if isinstance(item, str):
            parts.append(item)
        elif children[item]:
            inside = [x for child in children[item] for x in (",", child)][1:]
            todo += reversed(["(", *inside, ")" + text[item]])
        else:
            parts.append(text[item])
    return "".join(parts) + ";"


def all_shapes(n):
    """Every rooted shape on n leaves, polytomies included."""
    shapes, forests = {}, {0: {()}}
    for size in range(1, n + 1):
        several = {
            tuple(sorted((*forest, last)))
            for k in range(1, size)
            for forest, last in itertools.product(forests[size - k], shapes[k])
        }
        shapes[size] = [f"({','.join(forest)})" for forest in sorted(several)] or ["x"]
        forests[size] = several | {(shape,) for shape in shapes[size]}
    return [shape + ";" for shape in shapes[n]]


@st.composite
def same_labels(draw, count=2, most=7, lengths=None):
    """Trees over one multiset of labels, from a bare shape to no repeats."""
    rng, n = draw(st.randoms(use_true_random=True)), draw(st.sampled_from(range(most, 0, -1)))
    labels = labels_with_copies(n, draw(st.integers(1, n)), rng)
    length = lengths and (lambda: rng.choice(lengths))
    return [random_tree(labels, rng, rng.choice([2, 2, 3, 5]), length) for _ in range(count)]


@st.composite
def any_labels(draw, count=2, most=7, repeats=True):
    """Trees that differ in size and labels."""
    rng = draw(st.randoms(use_true_random=True))
    pool = "abcdefghi"[: rng.randint(1, 6) if repeats else most + 1]
    sizes = [max(rng.randint(1, most), rng.randint(1, most)) for _ in range(count)]
    picks = [rng.choices(pool, k=n) if repeats else rng.sample(pool, n) for n in sizes]
    return [random_tree(labels, rng, rng.choice([2, 2, 3, 5])) for labels in picks]


@st.composite
def families(draw, lengths=None):
    """Two trees with any copy numbers and a shared label, small enough for brute force."""
    rng = draw(st.randoms(use_true_random=True))
    length = lengths and (lambda: rng.choice(lengths))
    while True:
        pool = "abcde"[: rng.randint(1, 5)]
        a, b = (rng.choices(pool, k=max(rng.randint(1, n), rng.randint(1, n))) for n in (10, 7))
        copies = [sorted((a.count(x), b.count(x)), reverse=True) for x in pool]
        if set(a) & set(b) and math.prod(math.perm(*own) for own in copies) <= 800:
            return [
                random_tree(x, rng, rng.choice([2, 3, 3, 6]), length) for x in rng.sample([a, b], 2)
            ]
