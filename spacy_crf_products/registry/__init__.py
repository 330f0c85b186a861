"""Every factory and registered function, one module an area.

spaCy imports this package whenever it makes a `Language`. So these modules hold only signatures
and defaults, and import the code behind them (and numba with it) inside their functions.
"""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
