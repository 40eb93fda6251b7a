site_name: jaxseis
site_description: Fast, differentiable ensembles of earthquake ground motion in JAX
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
extra_css: [style.css]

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
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            extensions: [docs/tools/docstrings.py]
            filters: public
            members_order: __all__
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false

# The notebooks and the API reference are added by docs/tools/hooks.py.
nav:
  - Start here: index.md
  - other-programs.md
  - Make motions:
      - design.md
      - matching.md
      - scenarios.md
      - gmm.md
      - simulate.md
      - phase.md
      - fit-record.md
      - ensembles.md
  - Records:
      - records.md
      - measure.md
      - signal.md
      - inelastic.md
  - Soil:
      - site.md
      - soils.md
      - site-ensembles.md
      - fem.md
  - Fitting and uncertainty:
      - attenuation.md
      - residuals.md
      - calibration.md
      - uncertainty.md
  - Methods:
      - methods/README.md
      - methods/rational-spectrum.md
      - methods/response-variance.md
      - methods/shaped-motions.md
      - methods/phase-model.md
      - methods/site-response.md
      - methods/stochastic-fem.md
      - methods/si-attenuation.md
      - methods/fourier-relations.md
      - methods/response-spectra.md
      - methods/errata.md
  - About jaxseis:
      - validation.md
      - performance.md
      - references.md
      - contributing.md
