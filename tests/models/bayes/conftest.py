import numpy as np
import pandas as pd
import pytest

import factorinf as fi


@pytest.fixture(scope="session")
def zoo_sample(shared_data):
    """The sample on which R's BayesianFactorZoo was run, with a fourth factor that is noise."""
    from benchmarks.replication.programs import vintage

    data = vintage(shared_data).loc["1953-05":"2006-12"]
    factors = pd.DataFrame({name: data[name] for name in ("VWMe", "SMB", "HML")})
    factors["noise"] = np.sin(np.arange(1.0, len(data) + 1) ** 2)
    return fi.align(factors, returns=data["returns"].sub(data["RF"], axis=0))
