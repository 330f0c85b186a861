"""spaCy's error handlers, which a component with a `pipe` method has to call itself."""

from collections.abc import Callable
from typing import Any

from spacy.util import raise_error


class Handled:
    """Mixin. A batch that fails goes to the handler, and is dropped unless that raises."""

    _on_error: Callable[..., Any] = staticmethod(raise_error)

    def set_error_handler(self, handler: Callable[..., Any]) -> None:
        self._on_error = handler

    def get_error_handler(self) -> Callable[..., Any]:
        return self._on_error
