"""A tiny Wikidata for the demo and the tests. It remembers changes until it is loaded again."""

import json
import re
import sys
from typing import Any

Json = dict[str, Any]
HOSTS = ("www.wikidata.org", "test.wikidata.org")
LABELS = {
    "Q42": {"mul": "Douglas Adams"},
    "Q5": {"en": "human", "fr": "être humain"},
    "Q146": {"en": "house cat"},
    "P31": {"en": "instance of"},
    "P279": {"en": "subclass of"},
}


def add_stubs(wiki: Any) -> None:
    for host in HOSTS:
        # A stub would win over the demo's option --mirror HOST=URL.
        if not any(f"{host}=" in argument for argument in sys.argv):
            sister, wikidata = wiki.sister(host), Wikidata()
            sister.stub("wbsearchentities", wikidata.search)
            sister.stub("wbgetentities", wikidata.get)
            sister.stub("wbparsevalue", wikidata.parse)
            sister.stub("wbsetlabel", wikidata.set_label, write=True)
            sister.stub("wbcreateclaim", wikidata.add_statement, write=True)


class Wikidata:
    def __init__(self) -> None:
        self.entities: dict[str, Json] = {}
        for key, labels in LABELS.items():
            self.entities[key] = {"id": key, "lastrevid": 1, "labels": {}, "claims": {}}
            for language, value in labels.items():
                self.set_label({"id": key, "language": language, "value": value})

    def search(self, params: Json) -> Json:
        found = []
        for key, entity in self.entities.items():
            labels = [label["value"] for label in entity["labels"].values()]
            if key[0] == "Q" and params["search"].lower() in " ".join([key, *labels]).lower():
                found.append({"id": key, "label": labels[0]})
        return {"search": found}

    def get(self, params: Json) -> Json:
        ids = re.findall(r"\w+", params["ids"])
        return {
            "entities": {key: self.entities.get(key, {"id": key, "missing": ""}) for key in ids}
        }

    def parse(self, params: Json) -> Json:
        key = params["values"].strip().upper()
        if params["property"] not in ("P31", "P279") or key not in ("Q42", "Q5", "Q146"):
            info = "The demo has only the properties P31 and P279, and the items Q42, Q5 and Q146."
            return {"error": {"code": "wikibase-parse-error", "info": info}}
        return {"results": [{"value": {"entity-type": "item", "id": key}}]}

    def set_label(self, params: Json) -> Json:
        entity, language = self.entities[params["id"]], params["language"]
        if not re.fullmatch("[a-z]{2,3}(-[a-z]+)*", language):
            return {"error": {"code": "badvalue", "info": "That is not a language's code."}}
        entity["labels"][language] = {"language": language, "value": params["value"]}
        entity["lastrevid"] += 1
        return {"success": 1, "entity": entity}

    def add_statement(self, params: Json) -> Json:
        entity, value = self.entities[params["entity"]], json.loads(params["value"])
        statement = {"mainsnak": {"snaktype": "value", "datavalue": {"value": value}}}
        entity["claims"].setdefault(params["property"], []).append(statement)
        entity["lastrevid"] += 1
        return {"success": 1, "claim": statement}
