site_name: femtim
docs_dir: ..
site_dir: ../../dist/manual
exclude_docs: /tools/
use_directory_urls: false
strict: true
hooks: [site_hooks.py]
plugins: [search]
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Start:
      - index.md
      - tutorial.md
      - terms.md
  - Examples:
      - examples/blend.md
      - examples/lab.md
      - examples/grease.md
      - examples/pad.md
      - examples/image.md
      - examples/singhal.md
  - Materials:
      - study-file.md
      - microstructures.md
      - blends.md
      - real-materials.md
      - interface-resistance.md
      - shapes.md
      - images.md
      - models.md
  - Joints and recipes:
      - joints.md
      - design.md
      - lab.md
      - fits.md
  - Input and output:
      - files.md
      - results.md
      - report.md
      - export.md
      - python.md
      - long-studies.md
  - Reference:
      - reference/keys.md
      - reference/columns.md
      - reference/commands.md
      - reference/api.md
  - Background:
      - theory.md
      - validation.md
      - performance.md
      - upgrading.md
      - architecture.md
