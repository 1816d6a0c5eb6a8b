"""What uncertain inputs do to f, and whether the model can be trusted with that."""

from annr._surrogate import HasSurrogate


class UncertaintyMethods(HasSurrogate):
    pass
