"""`rlfap` is a package of its own, written as a plugin would be. Importing it registers it."""

import cellopt.rlfap  # noqa: F401
