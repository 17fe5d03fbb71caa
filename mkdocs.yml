# The manual and a reference made from the docstrings, as a site: `make docs`.
site_name: mrpopt
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder, with no server
exclude_docs: "*.py\n__pycache__"
hooks: [docs/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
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
              warn_missing_types: false
              warn_unknown_params: false  # several may share a line; tests/test_reference.py checks them
            docstring_section_style: list
            extensions: [docs/site_hooks.py:Examples]
            heading_level: 2
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
