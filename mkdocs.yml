site_name: annr
site_description: Learn a costly function from few evaluations
site_dir: build/site
use_directory_urls: false # So that the pages also open from the file system.
exclude_docs: |
  /site/*
  !/site/wide.css
extra_css: [site/wide.css]
hooks: [docs/site/hooks.py]
watch: [README.md, examples, python/annr]

nav:
  - Start:
      - Overview: index.md
      - install.md
      - guide.md
      - gallery.md
  - How-to:
      - parallel.md
      - densities.md
      - plots.md
      - ecosystem.md
      - embedding.md
      - migrating.md
      - development.md
  - Explanation:
      - predictors.md
      - method.md
      - benchmarks.md
      - performance.md
      - paper.md
      - architecture.md
  - Reference:
      - reference.md
      - file-format.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon:
    logo: material/chart-scatter-plot
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    primary: teal

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_section_style: list
            filters: ["!^_", "^__call__$", "^__and__$"]
            heading_level: 3
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            show_overloads: false
            docstring_options:
              warn_missing_types: false
              returns_multiple_items: false
              returns_named_value: false
