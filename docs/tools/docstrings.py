"""Prepares the docstrings for the API reference."""

import re
from itertools import takewhile

from griffe import Docstring, Extension


class MarkdownDocstrings(Extension):
    def on_instance(self, *, obj, **_):
        """Show examples and literal blocks as code. Markdown needs no double colon before the latter."""
        if obj.docstring:
            text = re.sub(r"(?m)::$", ":", obj.docstring.value)
            obj.docstring.value = re.sub(r"(?m)^>>> .*(?:\n.+)*", r"```pycon\n\g<0>\n```", text)

    def on_attribute_instance(self, *, attr, agent, **_):
        """A constant is documented by the ``#:`` comment above it."""
        above = reversed(agent.code.splitlines()[: attr.lineno - 1])
        if comment := list(takewhile(lambda line: line.startswith("#: "), above)):
            attr.docstring = Docstring("\n".join(line[3:] for line in reversed(comment)), parent=attr)
