"""What each command does. `monitor.cli` imports one only when it is called, which keeps `--help` quick."""
