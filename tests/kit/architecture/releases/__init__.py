"""What each release made public. A later release may add to it, and never takes from it.

To freeze a new release, add a module like `v1_0` and put it in RELEASES. The module needs only
the lists that have grown, with only the new entries. Never change an older release's module.
"""

from tests.kit.architecture.releases import v1_0, v1_1, v1_2

RELEASES = [v1_0, v1_1, v1_2]


def promised(name):
    """The entries of the list `name` in all releases. A dict gives its (key, value) pairs."""
    entries = []
    for release in RELEASES:
        listed = getattr(release, name, [])
        entries += listed.items() if isinstance(listed, dict) else listed
    assert entries, f"No release has a list named {name}."
    return entries
