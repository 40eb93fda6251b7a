"""Shows the examples and the formulas of the docstrings as code."""

import re

from griffe import Extension


class FencedExamples(Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            # Markdown needs only the indentation of a literal block, and not its double colon.
            text = re.sub(r"(?m)::$", ":", obj.docstring.value)
            obj.docstring.value = re.sub(r"(?m)^>>> .*(?:\n.+)*", r"```pycon\n\g<0>\n```", text)
