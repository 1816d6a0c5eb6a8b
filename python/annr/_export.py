"""A model as source code for simulators."""

from annr._surrogate import HasSurrogate


class ExportMethods(HasSurrogate):
    pass
