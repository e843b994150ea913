"""The conformance suite, which holds every method of a problem to the enumerated optimum of small instances.

With pytest::

    cases = cellopt.testing.Cases(small_instances, all_plans)

    @pytest.mark.parametrize("check", cellopt.testing.checks("cut"), ids=str)
    def test_conformance(check):
        check(cases)

Without it, call `conform("cut", cases)`.
"""

from cellopt.testing.cases import Cases
from cellopt.testing.suite import Check, checks, conform

__all__ = ["Cases", "Check", "checks", "conform"]
