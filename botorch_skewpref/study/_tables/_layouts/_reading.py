"""The headings of each role, as the test of the public API imports them."""

from botorch_skewpref.study._tables._layouts._roles import ROLES

HEADINGS = {name: role.headings for name, role in ROLES.items()}
