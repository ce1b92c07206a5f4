"""Each peer library from samples to poles, through its own public interface and none of ours.

Each is told what its user would have to find out: the order, or the frequencies to pick. As a
script, this is a user's whole job: `peer_recipes.py NAME FILE.csv ORDER HZ...` prints the poles.
"""

import sys
from functools import partial

import numpy as np

DECIMATION = 10  # as in pyOMA2's first example
LAGS = 20  # pyOMA2's default


def pyoma(method, values, rate, order, frequencies):
    from pyoma2.algorithms.ssi import SSI
    from pyoma2.setup.single import SingleSetup

    setup = SingleSetup(values, fs=rate)
    setup.decimate_data(q=DECIMATION)
    algorithm = SSI(name="ssi", method=method, br=LAGS, ordmax=30)
    setup.add_algorithms(algorithm)
    setup.run_all()
    setup.mpe("ssi", sel_freq=list(frequencies), order_in="find_min")
    natural, damping = algorithm.result.Fn, algorithm.result.Xi
    return 2 * np.pi * natural * (1j * np.sqrt(1 - damping**2) - damping)


def hankel_dmd(values, rate, order, frequencies):
    from pydmd import HankelDMD

    roots = HankelDMD(svd_rank=order, d=LAGS).fit((values - values.mean(axis=0)).T).eigs
    return rate * np.log(roots + 0j)


def bopdmd(values, rate, order, frequencies):
    from pydmd import BOPDMD

    model = BOPDMD(svd_rank=order, num_trials=0)
    return model.fit((values - values.mean(axis=0)).T, np.arange(len(values)) / rate).eigs


def nfoursid(values, rate, order, frequencies):
    import pandas as pd
    from nfoursid.nfoursid import NFourSID

    frame = pd.DataFrame(values - values.mean(axis=0)).rename(columns=str)
    # It needs as many columns as rows.
    lags = min(LAGS // 2, len(frame) // (2 * frame.shape[1] + 2))
    model = NFourSID(frame, output_columns=list(frame.columns), num_block_rows=lags)
    model.subspace_identification()
    return rate * np.log(np.linalg.eigvals(model.system_identification(rank=order)[0].a) + 0j)


RECIPES = {
    "pyoma-cov": partial(pyoma, "cov"),
    "pyoma-dat": partial(pyoma, "dat"),
    "hankel-dmd": hankel_dmd,
    "bopdmd": bopdmd,
    "nfoursid": nfoursid,
}

if __name__ == "__main__":
    import pandas as pd

    name, path, order, *frequencies = sys.argv[1:]
    frame = pd.read_csv(path, index_col=0)
    rate = 1 / (frame.index[1] - frame.index[0])
    print(RECIPES[name](frame.to_numpy(), rate, int(order), list(map(float, frequencies))))
