"""Show parameters that share a description as one entry of the API reference.

Griffe repeats the description for each, with the type and default of the first.
"""

from itertools import groupby
from typing import Any

import griffe


class GroupedParameters(griffe.Extension):
    """Join the names, and leave types and defaults to the signature."""

    def on_object(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        """Rewrite the parameter lists of one docstring."""
        for section in obj.docstring.parsed if obj.docstring else ():
            if isinstance(section, griffe.DocstringSectionParameters):
                section.value = [
                    griffe.DocstringParameter(", ".join(p.name for p in group), description=text)
                    for text, group in groupby(section.value, lambda p: p.description)
                ]
