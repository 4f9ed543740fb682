site_name: invframe
use_directory_urls: false
exclude_docs: |
  tools/*.py
  tools/*.yaml
  __pycache__/
hooks: [docs/tools/hooks.py]
extra_css: [tools/style.css]
theme:
  name: material
  font: false   # nothing is fetched, when building or when reading
  features: [content.code.copy, navigation.footer, navigation.sections]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - tutorials/records.md
      - tutorials/stack.md
      - tutorials/python.md
      - choosing.md
      - gallery.md
  - Methods:
      - tomography.md
      - picking.md
      - refraction.md
      - waveform.md
      - poor_start.md
      - elastic.md
      - migration.md
      - reservoir.md
      - zero_offset.md
      - ava.md
      - taup.md
  - Working:
      - files.md
      - recipes.md
      - checking.md
      - running.md
      - evidence.md
      - sweeps.md
      - comparing.md
      - cluster.md
      - python.md
  - Shared parts:
      - solvers.md
      - wave.md
      - well_tie.md
  - How good, how fast:
      - validation.md
      - performance.md
  - Extending:
      - plugins.md
      - architecture.md
      - formats.md
  - Looking up:
      - reference.md
      - glossary.md
      - bibliography.md
