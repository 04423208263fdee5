site_name: dynsim and taxdb
site_dir: output/site
strict: true
use_directory_urls: false       # So that the pages open from a folder, with no server

theme:
  name: readthedocs
  highlightjs: false            # It would be fetched from the network
  collapse_navigation: true
extra_css: [site.css]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_bases: false
            separate_signature: true
            docstring_section_style: list
            # Arguments that are alike share a line, as in "draw, seed: As for ...".
            docstring_options: { warnings: false }
            filters: ["!^_"]

nav:
  - index.md
  - Tutorials:
      - tutorials/cost-a-reform.md
      - tutorials/triple-lock.md
      - tutorials/your-own-survey.md
      - tutorials/add-a-process.md
      - tutorials/germany.md
  - Cost a reform:
      - recipes.md
      - writing-reforms.md
      - costing.md
      - pensions.md
      - lifetimes.md
      - reforms.md
      - households.md
  - The UK of 2026:
      - uk-today.md
      - uk-people.md
      - synthetic-people.md
  - How the model works:
      - model.md
      - life-cycle.md
      - uprating.md
      - transfers.md
      - validation.md
  - Run projections:
      - scenarios.md
      - runs.md
      - python.md
      - extending.md
      - performance.md
  - Your own data:
      - tables.md
      - sources.md
      - calculators.md
      - imputation.md
      - your-own-model.md
      - survey.md
  - Other countries and years:
      - us.md
      - profiles.md
      - calibration.md
      - countries.md
      - adding-a-country.md
      - uk-rules.md
  - Reference:
      - glossary.md
      - formats.md
      - api.md
      - architecture.md
