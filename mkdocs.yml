site_name: fslp-rt
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from outside
extra_css: [site/style.css]
hooks: [docs/site/samples.py]
exclude_docs: |
  site/*.py
  __pycache__/

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - how-to/view.md
      - how-to/working-day.md
      - how-to/lifts.md
      - how-to/trips.md
      - how-to/gantry.md
      - how-to/tower.md
      - how-to/own-machine.md
      - how-to/flaws.md
      - how-to/no-sensor.md
      - how-to/simulate.md
      - how-to/lockstep.md
      - how-to/compare.md
      - how-to/real-crane.md
      - how-to/identify.md
      - how-to/plc.md
      - how-to/adapter.md
      - how-to/operation.md
      - how-to/tuning.md
      - how-to/restart.md
      - how-to/deployment.md
      - how-to/security.md
      - how-to/recording.md
      - how-to/library.md
  - Reference:
      - reference/commands.md
      - reference/config.md
      - What identify reads and finds: reference/identify-output.md
      - reference/protocol.md
      - reference/client.md
      - reference/simulator.md
      - nlpsol: reference/nlpsol.md
      - reference/plc-map.md
      - reference/metrics.md
      - reference/files.md
      - reference/glossary.md
  - Explanation:
      - explanation/architecture.md
      - explanation/formulation.md
      - explanation/estimation.md
      - explanation/failures.md
      - explanation/performance.md
      - explanation/robustness.md
      - explanation/paper.md
