import subprocess
import sys


def test_a_service_starts_without_the_libraries_that_only_print_and_draw():
    program = "import sys, monitor.cli, monitor.service.start; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    slow = {"scipy", "pandas", "matplotlib", "rich", "jinja2", "prometheus_client"}
    assert not slow & set(loaded.stdout.split())
