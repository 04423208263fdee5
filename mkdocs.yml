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
  - How to:
      - costing.md
      - recipes.md
      - writing-reforms.md
      - pensions.md
      - lifetimes.md
      - uk-policyengine.md
      - reforms.md
      - runs.md
      - python.md
      - sources.md
      - calculators.md
      - survey.md
      - extending.md
      - profiles.md
      - calibration.md
      - households.md
      - your-own-model.md
      - adding-a-country.md
  - Assumptions and evidence:
      - model.md
      - synthetic-people.md
      - life-cycle.md
      - transfers.md
      - imputation.md
      - uk-people.md
      - uk.md
      - us.md
      - validation.md
      - performance.md
  - Reference:
      - glossary.md
      - scenarios.md
      - tables.md
      - uk-today.md
      - uk-rules.md
      - countries.md
      - formats.md
      - api.md
      - architecture.md
