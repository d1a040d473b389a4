"""Have several MCMC runs sampled the same trees?

``pool`` pairs the copies of all the runs with one consensus, and counts each run's clades. ``ess``
says how many independent trees a run is worth. ``verdict`` judges the differences between the
frequencies by those sizes, and puts that in words. Start at ``function``.
"""
