"""ARIMA finds the decay of an autoregression. Its extra needs an older pandas than the tests have, so it runs here."""

import numpy as np

from hydromod.operation.forecasts.forecasters import Arima

rng, values = np.random.default_rng(3), [0.0]
for shock in [*rng.normal(size=334), 4.0]:
    values.append(0.6 * values[-1] + shock)
expected = 10 + values[-1] * 0.6 ** np.arange(1, 7)
np.testing.assert_allclose(Arima()(10 + np.array(values), 6), expected, atol=0.5)
np.testing.assert_array_equal(Arima()(np.full(30, 2.0), 2), [2, 2])
print("ARIMA works.")
