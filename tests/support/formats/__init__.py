"""A module for each format that is only read, with our own encoder of it. Each may also have:

- kinds(bare), which returns the `Kind`s that the command matrix is to try. `bare` has an image of each
  writable file system, by its id;
- corpora(volume), which returns {name: (fuzz target, seeds)}. `volume(filesystem, blocks)` makes a small image.
"""

import importlib
import pkgutil


def gather(function, *arguments):
    """The result of that function in each module that has it."""
    modules = (importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
    return [getattr(module, function)(*arguments) for module in modules if hasattr(module, function)]
