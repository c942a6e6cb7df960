"""A member of staff with a very plain browser: it keeps cookies, and submits the page's forms."""

from html.parser import HTMLParser
from http.cookies import SimpleCookie
from urllib.parse import urlencode, urljoin

from billcap.local.emulator.aws.gateway import call_api
from billcap.services.admin.keys import NewKey, create_key

BOUNDARY = "----a-boundary"


class Page(HTMLParser):
    def __init__(self, path, answer):
        super().__init__()
        self.path, self.status, self.body = path, answer.status, answer.body
        self.headers = dict(answer.headers)
        self.elements, self.forms, self._words = [], [], []
        self.feed(answer.body.decode())

    @property
    def text(self):
        return " ".join("".join(self._words).split())

    def all(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def link(self, containing):
        return urljoin(self.path, next(a["href"] for a in self.all("a") if containing in a["href"]))

    def form(self, action):
        return next(form for form in self.forms if action in form["action"])

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.elements.append((tag, attributes))
        if tag == "form":
            self.forms.append(attributes | {"fields": {}})
        elif tag == "input" and (attributes.get("type") != "checkbox" or "checked" in attributes):
            self.forms[-1]["fields"][attributes["name"]] = attributes.get("value", "")
        elif tag == "option":
            fields, name = self.forms[-1]["fields"], self.all("select")[-1]["name"]
            if name not in fields or "selected" in attributes:
                fields[name] = attributes["value"]

    def handle_endtag(self, tag):
        if tag in ("dt", "dd", "th", "td", "small") or (tag, self.lasttag) == ("a", "b"):
            self._words.append(" ")

    def handle_data(self, data):
        self._words.append(data)


class Staff:
    def __init__(self, stack, host="localhost"):
        self.stack, self.host, self.cookies = stack, host, {}

    def sign_in(self, scope="operate", name="sam"):
        """It stays on the sign-in page, since the overview takes fifty queries."""
        self.key = create_key(self.stack.backend, NewKey(name=name, scope=scope), "test").key
        return self.submit(self.get("/sign-in"), "/sign-in", key=self.key, next="/sign-in")

    def get(self, path, **query):
        return self.follow(self.send("GET", f"{path}?{urlencode(query)}" if query else path))

    def post(self, path, fields, headers=None):
        form = {"content-type": "application/x-www-form-urlencoded"}
        return self.send("POST", path, form | (headers or {}), urlencode(fields).encode())

    def submit(self, page, action, **answers):
        form = page.form(action)
        fields = form["fields"] | answers
        if form.get("method") == "post":
            return self.follow(self.post(form["action"], fields))
        return self.get(form["action"], **fields)

    def upload(self, name, content, feed="default", ending="--\r\n", to="/imports", form_at=None):
        token = self.get(form_at or to).form(to)["fields"]["token"]
        opening = f"--{BOUNDARY}\r\nContent-Disposition: form-data; name="
        body = (
            f'{opening}"token"\r\n\r\n{token}\r\n{opening}"feed"\r\n\r\n{feed}\r\n'
            f'{opening}"file"; filename="{name}"\r\nContent-Type: text/csv\r\n\r\n'
        ).encode()
        body += content + (f"\r\n--{BOUNDARY}{ending}".encode() if ending else b"")
        headers = {"content-type": f"multipart/form-data; boundary={BOUNDARY}"}
        return self.follow(self.send("POST", to, headers, body))

    def send(self, method, path, headers=None, body=b""):
        jar = "; ".join(f"{name}={each.value}" for name, each in self.cookies.items())
        sent = {"host": self.host, "cookie": jar} | (headers or {})
        answer = call_api(self.stack, method, path, sent, body)
        for name, value in answer.headers:
            if name == "Set-Cookie":
                self.cookies |= SimpleCookie(value)
        return Page(path, answer)

    def follow(self, page):
        return self.get(page.headers["Location"]) if page.status == 303 else page
