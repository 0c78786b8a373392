"""Gives the practice wiki some pages to edit, in the demo and in the tests."""

from typing import Any


def add_stubs(wiki: Any) -> None:
    for tree in ("Alder", "Birch", "Cedar", "Elm", "Maple", "Oak", "Willow"):
        wiki.put_page(tree, f"The {tree.lower()} is a tree.")
    wiki.put_page("Quercus", "#REDIRECT [[Oak]]")
