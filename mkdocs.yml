site_name: cellplan
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  anchors: warn
theme:
  name: material
  font: false  # the site loads nothing from other hosts
  features: [navigation.tabs, content.code.copy, search.highlight]
markdown_extensions:
  - pymdownx.superfences:
      relaxed_headers: true
  - toc:
      permalink: true
nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Plan your own plant: own-plant.md
      - Use an ERP export: erp.md
      - Read a database: sources.md
      - Plan for uncertain demand: uncertainty.md
      - Choose between plans: options.md
      - Lay out a floor: floor.md
      - Keep plans in a store: store.md
      - Replan automatically: service.md
      - Deploy the service: deploy.md
      - Query and edit plans: analytics.md
  - Reference:
      - Input: input.md
      - Settings: settings.md
      - Commands: commands.md
      - Python: python.md
      - Output tables: output.md
      - The report: report.md
      - Measures: measures.md
      - Benchmarks: benchmarks.md
  - Explanation:
      - The integrated model: integrated.md
      - From routings to loads: loads.md
      - Flow time: flow-time.md
      - How close a plan is to the best: bound.md
      - The other models: models.md
      - The papers' methods: methods.md
      - Published results: published.md
      - Architecture: architecture.md
