# mkdocs build --strict    (pip install ".[docs]")
site_name: scfw
site_description: Fast, certified minimisation of self-concordant functions
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: tools/
hooks: [docs/tools/hooks.py]
watch: [README.md, examples, scfw]
extra_css: [style.css]

theme:
  name: material
  font: false  # web fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # the source is read, so nothing has to be compiled
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/tools/docstrings.py]
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            line_length: 88

nav:
  - Home: index.md
  - Recipes:
      - portfolios.md
      - mixtures.md
      - imaging.md
      - regression.md
      - graphs.md
      - design.md
      - tomography.md
  - Guide:
      - problems.md
      - api.md
      - methods.md
      - estimators.md
      - migrating.md
      - extending.md
  - Speed:
      - performance.md
      - scaling.md
  - Reference:
      - reference/solving.md
      - reference/objectives.md
      - reference/sets.md
      - reference/estimators.md
      - reference/plots.md
      - reference/paper.md
  - The paper:
      - paper.md
      - departures.md
      - authors-code.md
  - Development:
      - building.md
      - data.md
      - architecture.md
