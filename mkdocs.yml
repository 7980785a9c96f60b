# The manual as a site. `make docs` builds it into site/.
site_name: sodta-sumo
site_description: System-optimal route guidance for some of the drivers in a SUMO scenario
use_directory_urls: false  # so that the links also work without a server
exclude_docs: "*.py"
hooks: [.ci/check_site.py]

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - how-it-works.md
      - benchmarks.md
  - How-to:
      - how-to/install.md
      - how-to/openstreetmap.md
      - how-to/counts.md
      - how-to/matrices.md
      - how-to/recruiting.md
      - how-to/signs.md
      - how-to/learning.md
      - how-to/sweeps.md
      - how-to/traci.md
      - how-to/gis.md
  - Reference:
      - reference/cli.md
      - reference/scenarios.md
      - reference/precision.md
      - reference/report.md
      - reference/formats.md
      - reference/model-files.md
      - reference/api.md
  - Internals:
      - internals/architecture.md
      - internals/model.md
      - internals/streets.md
      - internals/planning.md
      - internals/closed-loop.md
      - internals/paper.md
      - internals/speed.md

# A strict build fails on any warning.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # its fonts would come from Google
  icon:
    logo: material/routes
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/installed]  # only there is converters/ inside the package
          options:
            docstring_section_style: list
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            heading_level: 3
            line_length: 80
