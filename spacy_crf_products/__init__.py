"""Product mentions with calibrated confidence, as spaCy components.

Users reach them through spaCy's factories and registries, and the command line. Of the modules,
only `errors` and `spark` are public.
"""

__version__ = "0.1.0"
