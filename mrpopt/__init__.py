"""Exact measures and cheapest designs for the machine repair problem.

The public interface is what `mrpopt`, `mrpopt.strategies` and `mrpopt.plots` list in `__all__`.
`__init__.pyi` names it. Each name is imported when it is first used, so that a program pays only
for what it calls.
"""


def __getattr__(name: str) -> object:
    """Import lazy_loader only at first use, so that `main` can catch a Ctrl-C during the import."""
    import sys

    import lazy_loader

    lazy = lazy_loader.attach_stub(__name__, __file__)
    globals().update(zip(("__getattr__", "__dir__", "__all__"), lazy, strict=True))
    return getattr(sys.modules[__name__], name)


def __dir__() -> object:
    return __getattr__("__all__")
