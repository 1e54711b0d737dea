site_name: hydromod
theme: {name: readthedocs, highlightjs: false}
extra_css: [tables.css]
exclude_docs: "*.py"
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation: {omitted_files: warn, anchors: warn}
nav:
  - index.md
  - Compose and solve:
      - tutorial.md
      - pypsa.md
      - format.md
      - data.md
      - graph.md
      - water.md
      - battery.md
      - end_values.md
      - windows.md
      - infeasible.md
      - report.md
  - Cross-validate:
      - formulations.md
      - equations.md
      - bounds.md
  - Operate:
      - trading.md
      - reserves.md
      - limit_prices.md
      - forecasting.md
      - backtest.md
      - orders.md
  - Appraise:
      - appraisal.md
      - uncertainty.md
      - clusters.md
  - Extend:
      - pyomo.md
      - extending.md
      - architecture.md
  - Papers:
      - five_papers.md
      - papers/castronuovo2004.md
      - papers/castronuovo2014.md
      - papers/bayon2016.md
      - papers/el_hierro.md
      - papers/jurasz2018.md
  - Look up:
      - reference.md
      - python.md
      - commands.md
      - glossary.md
      - market_rules.md
      - solvers.md
      - speed.md
      - largest_inputs.md
