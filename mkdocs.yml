site_name: cellopt
strict: true
use_directory_urls: false
hooks:
  - docs/hooks/pages.py
  - docs/hooks/reference.py
  - docs/hooks/mathematics.py
exclude_docs: hooks/
not_in_nav: source/
extra_css: [style.css]
validation:
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  icon:
    logo: material/radio-tower
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.integrate]

markdown_extensions:
  - attr_list
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

# A page that is not listed is added by docs/hooks/pages.py.
nav:
  - Start:
      - index.md
      - Tutorials:
          - tutorials/real-network.md
          - tutorials/formulation.md
          - tutorials/new-problem.md
  - Problems: [fap.md, rlfap.md, pci.md, mpco.md, cflp.md, upgrade.md, hopping.md, app.md, mip.md]
  - Guide:
      - Solving: [usage.md, search.md, files.md, sheets.md, radio.md, backends.md, bounds.md]
      - Your own work: [rules.md, formulations.md, lab.md, cost-tables.md, extending.md]
      - Experiments: [pieces.md, studies.md, paper.md]
      - Developing: [architecture.md, contributing.md]
  - Results: [results.md, papers.md]
  - Reference:
      - reference/python.md
      - reference/toolkit.md
      - reference/commands.md
      - reference/files.md
      - reference/backends.md
      - reference/studies.md
      - reference/radio.md
