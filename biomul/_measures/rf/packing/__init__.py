"""RF with spare copies or with branch lengths, as the cheapest packing of disjoint node pairs.

Labels repeat. As many leaves as possible are paired by label, and the *spare* copies, by which one
tree outnumbers the other, are dropped. Wanted is the least RF distance over all such pairings.

A *pair* is a node of each tree that some pairing makes one cluster. Of each label, it keeps as many
leaves as both nodes have, and drops the rest, which must not exceed the spare copies. A *plan* for
a pair chooses the highest shared clusters below it: disjoint pairs, each of which has a plan in
turn. The best plan for the two roots gives the distance.

* **Spare copies.** A tree on m paired leaves has m - 1 inner nodes, less k - 2 *missing* ones for
  each polytomy of k children. So the distance is 2(m - 1), less 2 for each shared cluster, the root
  included, less 1 for each missing node of either tree. Plans cost these negative amounts.
* **Branch lengths.** No copy is spare, and polytomies need no thought. A pair costs the difference
  of its two edges, and a node without a partner its whole edge, each to the power p.

Read ``solver``, and then in ``kernels``: ``layout`` (the two trees), ``pairs`` (pairs and plans),
``polytomies``, ``estimate`` (quick bounds, which settle most pairs), ``model`` (the integer program
for the others), ``search`` (which solves it), ``rootings`` (the outer loop) and ``witness``.
``simplex`` knows nothing of trees.
"""
