# A part of deploy/compose.real.yaml. It lies here so that a relative DATA_DIR starts at this folder.
services:
  data:
    volumes:
      - type: bind
        source: ${DATA_DIR:?name the folder that holds config.toml and your files}
        target: /data
        read_only: true
        # A wrong path is an error, and not a new and empty folder.
        bind: {create_host_path: false}
