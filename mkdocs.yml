site_name: gridmodes
site_description: "Power-system stability studies: critical modes, their causes and their cures"
site_dir: build/site
use_directory_urls: false # so that the site can be read from a folder, with no server

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another host
extra_css: [site.css]

exclude_docs: /generators/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - A first study, on four machines: tutorial.md
      - A real case, from files to stabilizers: public-case-tutorial.md
  - How to prepare a case:
      - How do I solve or change the power flow?: power-flow.md
      - How do I model inverters and weak grids?: converters.md
      - How do I write a model that is missing?: writing-a-model.md
      - How do I add a controller?: controllers.md
      - What happens to my relays?: protection.md
  - How to assess stability:
      - Which oscillations are poorly damped?: modes.md
      - Which machines and data cause a mode?: participation.md
      - Is there a subsynchronous resonance?: dynamic-network.md
      - Is a converter stable with its grid?: impedance.md
      - What happens after a fault?: simulation.md
      - Does the model agree with measurements?: measurements.md
      - Does the case meet my criteria?: criteria.md
      - Which outages are the worst?: sweeps.md
      - How much power can be transferred?: transfers.md
      - Why did the modes change?: diff.md
  - How to improve damping:
      - Which units need a stabilizer?: design.md
      - How do I tune a controller for one mode?: tuning.md
      - How much delay does a loop tolerate?: delays.md
      - How do I reach better settings safely?: paths.md
  - How to use the results:
      - How do I hand on a report?: report.md
      - How do I query results with SQL?: sql.md
      - How do I run studies from Python?: python.md
      - How do I call it over gRPC or Prefect?: grpc.md
  - How to run the services:
      - How do I run it on my machine?: stack.md
      - How do I deploy it for a team?: deployment.md
      - How do I keep it running?: operations.md
  - How to extend it:
      - How do I add a model in Python?: adding-a-model.md
      - How do I add an analysis or an option?: extending.md
  - Reference:
      - Commands: commands.md
      - The study file: study-file.md
      - Keys of the study file: reference/keys.md
      - File formats: formats.md
      - Contingency files: contingency-files.md
      - Models:
          - All families: models.md
          - Synchronous machines: models/machines.md
          - Exciters: models/exciters.md
          - Excitation limiters: models/limiters.md
          - Stabilizers: models/stabilizers.md
          - Governors: models/governors.md
          - Inverter plants: models/inverters.md
          - Detailed converters: models/converters.md
          - Wind turbines: models/wind.md
          - Loads: models/loads.md
          - Compensators: models/compensators.md
          - DC links: models/links.md
          - Frequency control: models/frequency.md
          - Voltage control: models/voltage.md
          - PSAT's models: models/psat.md
      - Findings: findings.md
      - SQL views: reference/views.md
      - Python client: reference/client.md
      - gRPC calls and messages: reference/protos.md
      - Known limits: limits.md
      - Glossary: glossary.md
  - Methods and evidence:
      - The methods in brief: methods.md
      - Fractional orders: fractional.md
      - The one-step-delay approximation: decoupling.md
      - Architecture: architecture.md
      - Validation: validation.md
      - The public cases: public-cases.md
      - Benchmarks: benchmarks.md
      - Bibliography: bibliography.md
