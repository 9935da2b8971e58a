"""The master equation of any chain, solved by the exponential of a sparse matrix."""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply


def law(start, successors, t):
    """{state: probability}. `successors` yields (state, rate); None is a state that is lost."""
    index, states, entries = {start: 0}, [start], []
    for i, state in enumerate(states):
        for target, rate in successors(state):
            entries.append((i, i, -rate))
            if target is not None:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                entries.append((index[target], i, rate))
    rows, columns, rates = zip(*entries, strict=True)
    generator = coo_array((rates, (rows, columns)), shape=(len(states),) * 2).tocsc()
    first = np.zeros(len(states))
    first[0] = 1
    return dict(zip(states, expm_multiply(generator * t, first), strict=True))


def network_law(network, params, t, most):
    """The law of a network's counts, losing the states with more than `most` particles."""
    values = {network.symbols[name]: value for name, value in params.items()}
    table = [(r, float(r.rate.subs(values))) for r in network.reactions]

    def successors(state):
        counts = dict(zip(network.species, state, strict=True))
        for reaction, rate in table:
            for name, copies in reaction.reactants.items():
                for i in range(copies):
                    rate *= counts[name] - i
            if rate:
                after = tuple(n + reaction.change(name) for name, n in counts.items())
                yield (after if sum(after) <= most else None), rate

    return law(tuple(int(n.subs(values)) for n in network.init.values()), successors, t)


def marginal(joint, key):
    result = defaultdict(float)
    for state, p in joint.items():
        result[key(state)] += p
    return result
