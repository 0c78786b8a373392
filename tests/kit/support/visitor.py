"""A browser without a screen: cookies, forms, and the headers that say where a POST comes from."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urljoin, urlsplit

import requests


@dataclass
class Form:
    url: str
    is_multipart: bool
    id: str = ""
    #: What it would send as it stands.
    values: dict = field(default_factory=dict)
    #: The attributes of each named control, buttons too.
    controls: dict = field(default_factory=dict)


class Page(HTMLParser):
    """A response, with its forms, its links, and the text of each element that has an id."""

    def __init__(self, response):
        super().__init__()
        self.response, self.url, self.html = response, response.url, response.text
        self.status, self.headers = response.status_code, response.headers
        self.forms, self.links, self.by_id, self.text = [], [], {}, ""
        self._open, self._form, self._select = [], None, None
        self.feed(self.html)

    @property
    def path(self):
        parts = urlsplit(self.url)
        return parts.path + (f"?{parts.query}" if parts.query else "")

    @property
    def location(self):
        return urljoin(self.url, self.headers["Location"])

    @property
    def error(self):
        """The code that the kit's error page names."""
        return self.by_id.get("error-code")

    def form(self, having):
        """The form with a control of this name, or with this id."""
        found = [form for form in self.forms if having in form.controls or having == form.id]
        assert found, f"No form with {having} at {self.path} ({self.status}): {self.text.split()}"
        return found[0]

    def handle_starttag(self, tag, attrs):
        attrs = {name: value or "" for name, value in attrs}
        if tag not in ("input", "br", "img", "meta", "link", "hr"):
            self._open.append((tag, attrs, len(self.text)))
        if tag == "a" and "href" in attrs:
            self.links.append(urljoin(self.url, attrs["href"]))
        if tag == "form":
            url = urljoin(self.url, attrs.get("action", ""))
            self._form = Form(url, "multipart" in attrs.get("enctype", ""), attrs.get("id", ""))
            self.forms.append(self._form)
        elif self._form and tag == "option":
            if "selected" in attrs or self._select not in self._form.values:
                self._form.values[self._select] = attrs.get("value", "")
        elif self._form and "name" in attrs:
            self._form.controls[attrs["name"]] = attrs | {"tag": tag}
            self._select = attrs["name"]
            if tag == "input" and attrs.get("type") not in ("checkbox", "submit", "file"):
                self._form.values[attrs["name"]] = attrs.get("value", "")

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        while any(opened == tag for opened, _, _ in self._open):
            opened, attrs, start = self._open.pop()
            if "id" in attrs:
                self.by_id[attrs["id"]] = self.text[start:].strip()
            if opened == "textarea" and self._form and "name" in attrs:
                self._form.values[attrs["name"]] = self.text[start:].removeprefix("\n")
            if opened == tag:
                break
        if tag == "form":
            self._form = None


class Visitor:
    """`url` is the tool's address; a path means a page of it."""

    def __init__(self, url, verify=True):
        self.url = url
        self.http = requests.Session()
        self.http.trust_env, self.http.verify = False, verify
        self.http.headers["User-Agent"] = "visitor/1 (tests@example.org)"
        self.http.headers["Accept"] = "text/html"

    @property
    def cookies(self):
        """The tool's, by name."""
        host = urlsplit(self.url).hostname
        return {c.name: c.value for c in self.http.cookies if c.domain.startswith(host)}

    def copy(self):
        """Another browser with the same cookies, as a thief or a slow request has them."""
        other = Visitor(self.url, self.http.verify)
        other.http.cookies = self.http.cookies.copy()
        return other

    def request(self, method, url, *, follow=True, **options):
        url = self.url + url if url.startswith("/") else url
        return Page(self.http.request(method, url, allow_redirects=follow, timeout=60, **options))

    def get(self, url, **options):
        return self.request("GET", url, **options)

    def submit(self, page, having, changes=(), *, follow=True, **values):
        """Send the form of `page` that `Page.form` finds, with these values changed or added."""
        form = page.form(having)
        data = form.values | dict(changes) | values
        origin = "{0.scheme}://{0.netloc}".format(urlsplit(page.url))
        is_own = form.url.startswith(origin + "/")
        headers = {"Origin": origin, "Sec-Fetch-Site": "same-origin" if is_own else "cross-site"}
        body = {"data": data}
        if form.is_multipart:
            body = {"files": {name: (None, str(value)) for name, value in data.items()}}
        if is_own:
            return self.request("POST", form.url, follow=follow, headers=headers, **body)
        # SameSite=Lax: a POST from another site has no cookies, and the GET after it has.
        stranger = Visitor(self.url, self.http.verify)
        reply = stranger.request("POST", form.url, follow=False, headers=headers, **body)
        return self.get(reply.location) if follow and "Location" in reply.headers else reply

    # The steps of a login, on the practice wiki or a real one

    def approve(self, account, start, *, button="accept"):
        """Begin an OAuth login and answer the wiki. Gives the callback's URL, not yet opened."""
        page = self.get(start, follow=False)
        for _ in range(20):
            if "Location" in page.headers:
                if urlsplit(page.location).path.rstrip("/").endswith("callback"):
                    return page.location
                page = self.get(page.location, follow=False)
            elif "wpPassword" in page.html:
                typed = {"wpName": account.name, "wpPassword": account.password}
                page = self.submit(page, "wpPassword", typed, wploginattempt="1", follow=False)
            else:
                page = self.submit(page, "mw-mwoauth-authorize-form", {button: "1"}, follow=False)
        raise AssertionError(f"The login goes round in circles, at {page.url}")

    def log_in(self, account, method="oauth2", query=""):
        """The page on which the login ends, well or not."""
        if method.startswith("oauth"):
            return self.get(self.approve(account, f"/{method}/login{query}"))
        name, password = account.name, account.password
        if method == "botpassword":
            name, password = f"{name}@tool", account.bot_password
        return self.submit(
            self.get(f"/{method}{query}"), "password", username=name, password=password
        )

    def log_out(self, **values):
        page = self.get("/profile")
        form = next(form for form in page.forms if form.url.endswith("/logout"))
        form.id = "logout"
        return self.submit(page, "logout", **values)

    def name(self):
        """Whom the tool takes this browser for, or None."""
        page = self.get("/profile", follow=False)
        assert page.status in (200, 302), page.error
        return page.by_id.get("name")

    def edit(self, title, text, **values):
        """Open the starter's edit page, and save."""
        page = self.get("/edit", params={"title": title})
        return self.submit(page, "edit", text=text, **values)

    def edit_and_reopen(self, title, text):
        """The edit page, after a first save."""
        assert "Your edit is saved" in self.edit(title, text).text
        return self.get("/edit", params={"title": title})

    def text_of(self, title):
        return self.get("/edit", params={"title": title}).form("edit").values["text"]
