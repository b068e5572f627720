"""Runs one file of tests against a built program: run.py FILE PROGRAM [TEST...]

A test that cannot run says why. That is exit status 77, or in CI a failure.
"""

import os
import runpy
import sys
import time
import unittest
from pathlib import Path

file, program, *names = sys.argv[1:]
os.environ.update(PATH=f"{Path(program).resolve().parent}:{os.environ['PATH']}:/usr/sbin:/sbin",
                  TZ="XST5", LC_ALL="C.UTF-8")
os.environ.pop("SOURCE_DATE_EPOCH", None)
os.umask(0o022)
time.tzset()
loader = unittest.TestLoader()
loader.testNamePatterns = [f"*{name}*" for name in names] or None
cases = [each for each in runpy.run_path(str(Path(file).resolve())).values()
         if isinstance(each, type) and issubclass(each, unittest.TestCase)]
result = unittest.TextTestRunner(verbosity=2).run(unittest.TestSuite(map(loader.loadTestsFromTestCase, cases)))
if not result.wasSuccessful() or not result.testsRun or (result.skipped and os.environ.get("CI")):
    sys.exit(1)
sys.exit(77 if result.skipped else 0)
