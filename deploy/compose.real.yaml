# Give this after compose.yaml, and the stack reads your own files in place of the simulator's.
# Another name means other volumes, so that no simulated day gets among the real ones.
name: precursor-real

services:
  simulator: !reset null
  publisher: &real
    extends: {file: ../compose.data.yaml, service: data}
    depends_on: !override [kafka]
  monitor: *real
