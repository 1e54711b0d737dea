site_name: hydromod
theme: {name: readthedocs, highlightjs: false}
extra_css: [tables.css]
exclude_docs: "*.py"
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation: {omitted_files: warn, anchors: warn}
nav:
  - index.md
  - tutorial.md
  - How to:
      - data.md
      - graph.md
      - water.md
      - battery.md
      - end_values.md
      - formulations.md
      - bounds.md
      - infeasible.md
      - uncertainty.md
      - clusters.md
      - reserves.md
      - backtest.md
      - trading.md
      - limit_prices.md
      - orders.md
      - appraisal.md
      - forecasting.md
      - report.md
      - pyomo.md
      - extending.md
      - pypsa.md
  - Papers:
      - five_papers.md
      - papers/castronuovo2004.md
      - papers/castronuovo2014.md
      - papers/bayon2016.md
      - papers/el_hierro.md
      - papers/jurasz2018.md
  - Look up:
      - format.md
      - reference.md
      - python.md
      - commands.md
      - glossary.md
      - market_rules.md
      - solvers.md
      - limits.md
      - speed.md
      - architecture.md
