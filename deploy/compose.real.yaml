# Give this after compose.yaml, and the stack reads your own files in place of the simulator's.
# Another name means other volumes, so that no simulated day gets among the real ones.
name: precursor-real

x-real: &real
  depends_on: !override [kafka]
  volumes:
    - ${DATA_DIR:?name the folder that holds config.toml and your files}:/data:ro

services:
  simulator: !reset null
  publisher: *real
  monitor: *real
