"""What the demo's wiki holds. A test judges by that, and not by what the tool says."""

from urllib.parse import urljoin

from tests.kit.support.visitor import Visitor


def wiki_of(demo):
    link = next(link for link in demo.visitor().get("/login").links if "Special:Practice" in link)
    return Visitor(urljoin(link, "/").rstrip("/"))


def history(demo, title):
    """The author and the text of each revision, oldest first."""
    query = {"action": "query", "titles": title, "prop": "revisions", "rvprop": "user|content"}
    query |= {"rvslots": "main", "rvlimit": 50, "format": "json", "formatversion": 2}
    (page,) = wiki_of(demo).get("/w/api.php", params=query).response.json()["query"]["pages"]
    revisions = reversed(page.get("revisions", []))
    return [(each["user"], each["slots"]["main"]["content"]) for each in revisions]


def times_written(demo, words):
    """How often these words are in the list of all writes, which has those of stubs too."""
    return wiki_of(demo).get("/wiki/Special:Writes").text.count(words)
