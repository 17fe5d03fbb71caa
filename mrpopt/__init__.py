"""Exact measures and cheapest designs for the machine repair problem.

The public interface is what `mrpopt`, `mrpopt.strategies` and `mrpopt.plots` list in `__all__`.
`__init__.pyi` names it. Each name is imported when it is first used, so that a program pays only
for what it calls.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
