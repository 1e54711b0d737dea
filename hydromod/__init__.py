"""Model wind and pumped-storage hydro plants in electricity markets."""

import lazy_loader

from hydromod import pyomo_plugin

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
pyomo_plugin.install()
