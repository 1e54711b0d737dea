site_name: hydromod
theme: {name: readthedocs, highlightjs: false}
exclude_docs: "*.py"
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation: {omitted_files: warn, anchors: warn}
nav:
  - index.md
  - tutorial.md
  - How to:
      - data.md
      - water.md
      - end_values.md
      - formulations.md
      - bounds.md
      - infeasible.md
      - uncertainty.md
      - clusters.md
      - backtest.md
      - forecasting.md
      - report.md
      - pyomo.md
      - extending.md
      - pypsa.md
  - Papers:
      - papers/castronuovo2004.md
      - papers/castronuovo2014.md
      - papers/bayon2016.md
      - papers/el_hierro.md
      - papers/jurasz2018.md
  - Look up:
      - format.md
      - reference.md
      - commands.md
      - solvers.md
      - limits.md
      - speed.md
      - architecture.md
