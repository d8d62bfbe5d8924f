import subprocess
import sys


def test_the_estimators_work_without_loading_the_slow_libraries():
    program = """
import sys
from monitor.stats import Evidence, Gap, Trajectory
gap, evidence = Gap(), Evidence(lag=1)
for day in range(50):
    for estimator in (gap, evidence):
        estimator.update(Trajectory([day % 10, 0], 1 if day % 10 > 7 else None))
assert gap.get() is not None and gap.null(0) and evidence.effect()
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert not {"scipy", "pandas", "matplotlib", "river.stats"} & set(loaded.stdout.split())
