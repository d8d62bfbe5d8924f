# Give this after compose.yaml, and the stack reads your own files in place of the simulator's.
# Another name means other volumes, so that no simulated day gets among the real ones.
name: precursor-real

# Compose would take a relative DATA_DIR from deploy/. This makes it start at the repository's root.
include:
  - path: compose.data.yaml
    project_directory: ..

services:
  simulator: !reset null
  publisher: &real
    depends_on: !override [kafka]
  monitor: *real
