# Zensical reads this. `make docs` first fills docs_dir from README.md and docs/.
site_name: annr
site_description: Learn a costly function from few evaluations
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false # So that the pages also open from the file system.
extra_css: [site/wide.css]

nav:
  - Start:
      - Overview: index.md
      - install.md
      - guide.md
      - trust.md
      - gallery.md
  - How-to:
      - parallel.md
      - measured.md
      - noise.md
      - uncertainty.md
      - densities.md
      - plots.md
      - ecosystem.md
      - export.md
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
      - benchmark-tables.md
      - benchmark-methods.md

theme:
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
