site_name: jaxseis
site_description: Fast, differentiable ensembles of earthquake ground motion in JAX
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]

theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.indexes, search.highlight]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            extensions: [docs/tools/doctests.py]
            members_order: __all__
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false

# The notebooks and the API reference are added by docs/tools/hooks.py.
nav:
  - index.md
