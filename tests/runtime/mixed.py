"""Small jobs of every kind, and a program that solves them with some kernels interpreted.

It is a process of its own because a kernel that has once been loaded is never interpreted again.
"""

import json
import os
import random
import sys
import warnings

import biomul
from biomul._runtime import interpreter, private_numba
from tests.generators import random_tree


def _trees(count, labels, rng, degree=3):
    return [random_tree(labels, rng, degree, rng.random) for _ in range(count)]


def _jobs(rng):
    for rooted in True, False:
        for labels in "abcdef", "aabbbcd":
            trees = _trees(3, labels, rng)
            for metric in "rf", "path", "mast":
                found = biomul.compare(*trees[:2], metric, rooted=rooted)
                yield found.distance, found.mapping
                yield biomul.distance_matrix(trees, metric, rooted=rooted).values.tolist()
            yield biomul.distance_matrix(trees, weighted=True, rooted=rooted).values.tolist()
            yield biomul.consensus(trees, rooted=rooted).tree
        species, families = "((a,b),(c,d));", _trees(4, "aabbccd", rng)
        yield biomul.reconcile("((a,b),((a,c),d));", families[0], rooted=rooted).tree
        for function in biomul.reconcile_all, biomul.concordance, biomul.find_polyploidy:
            yield function(species, families, rooted=rooted).to_pandas().to_csv()


def results():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.BiomulWarning)
        return [repr(result) for result in _jobs(random.Random(0))]


class _Choosy(interpreter.Interpreter):
    """Interprets a share of the kernels, and remembers which."""

    def __init__(self, lines, share):
        super().__init__(lines)
        self.share, self.interpreted = share, set()

    def attempt(self, kernel, signature, args):
        if random.Random(kernel.__name__).random() >= self.share:
            return interpreter.DECLINED
        result = super().attempt(kernel, signature, args)
        if result is not interpreter.DECLINED:
            self.interpreted.add(kernel.__name__)
        return result


if __name__ == "__main__":
    del os.environ["BIOMUL_ALWAYS_COMPILE"]
    private_numba._Cache.has = lambda *_: False  # code on disk then only saves this test time
    interpreter.INTERPRETER = chooser = _Choosy(int(sys.argv[1]), float(sys.argv[2]))
    found = results()
    json.dump([found, sorted(chooser.interpreted), chooser.is_on()], sys.stdout)
