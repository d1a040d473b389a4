"""RF with spare copies or with branch lengths, as the cheapest packing of node pairs.

Two nodes can be one cluster if what they must drop for it is to spare, label by label. Inside
such a *pair* is the same problem again: choose disjoint pairs below it, which cost what their own
best choices cost.

* **Spare copies.** With m paired leaves, the distance is 2(m - 1), less 2 for each shared
  cluster, the root included, less 1 for each child beyond the second that a node keeps.
* **Branch lengths.** No copy is spare. A pair costs the difference of its two edges, and a node
  without a partner its whole edge, each to the power p.

Read ``solver``; then in ``kernels`` read ``layout``, ``pairs``, ``polytomies``, ``estimate``,
``model``, ``search``, ``trees`` and ``witness``. ``simplex`` knows nothing of trees.
"""
