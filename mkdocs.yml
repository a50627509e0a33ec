# The documentation site. scripts/docs builds it.
site_name: tailcov
site_description: Large covariance matrices from heavy-tailed data
docs_dir: docs
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  /site/*
  !/site/tables.css
extra_css: [site/tables.css]
not_in_nav: /source/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false
  icon: {logo: material/chart-bell-curve}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors as GitHub makes them, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_style: numpy
            docstring_options: {warnings: false}
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Installing: install.md
  - Tutorials:
      - A risk model and a portfolio: tutorials/portfolio.md
      - Genes: tutorials/genes.md
      - A job on a cluster: tutorials/cluster.md
  - Guides:
      - options.md
      - data.md
      - gaps.md
      - model.md
      - portfolio.md
      - troubleshooting.md
      - upgrading.md
  - Interfaces:
      - python.md
      - command.md
      - C++ and C: library.md
      - r.md
      - gpu.md
      - mpi.md
      - saved-files.md
  - Reference:
      - reference/python.md
      - reference/cpp.md
  - Method and results:
      - method.md
      - default.md
      - fast-path.md
      - accuracy.md
      - performance.md
  - Internals:
      - architecture.md
      - kernels.md
      - emulator.md
      - development.md
