"""RF with spare copies or with branch lengths, as the cheapest packing of node pairs.

A *pair* is a node of each tree that some pairing of the leaves makes one cluster. Of each label,
it keeps as many leaves as the poorer node has, and drops the rest; the whole trees must have
those to spare. A *plan* for a pair chooses the highest shared clusters below it: disjoint pairs,
each of which has a plan in turn. The best plan for the two roots gives the distance.

* **Spare copies.** A tree on m paired leaves has m - 1 inner nodes, less those that its polytomies
  are *missing*. So the distance is 2(m - 1), less 2 for each shared cluster, the root included,
  less 1 for each missing node of either tree. Plans cost these negative amounts.
* **Branch lengths.** No copy is spare, and polytomies need no thought. A pair costs the difference
  of its two edges, and a node without a partner its whole edge, each to the power p.

Read ``solver``, and then in ``kernels``: ``layout`` (the two trees), ``pairs`` (pairs and plans),
``polytomies``, ``estimate`` (quick bounds, which settle most pairs), ``model`` (the integer program
for the others), ``search`` (which solves it), ``rootings`` (the outer loop) and ``witness``.
``simplex`` knows nothing of trees.
"""
