"""A browser with no script: it keeps cookies, and sends the CSRF token of a page that it read."""

import html
import re

from tests.web.device import PASSWORD


class Visitor:
    def __init__(self, app, address="127.0.0.1"):
        self.client = app.test_client()
        self.client.environ_base["REMOTE_ADDR"] = address

    def get(self, path, **options):
        return self.client.get(path, buffered=True, **options)

    def read(self, path):
        """The words of a page."""
        response = self.get(path)
        assert response.status_code == 200
        return words(response)

    def csrf_token(self):
        page = self.get("/", follow_redirects=True).text
        return re.search(r'name="csrf_token" value="(\w+)"', page)[1]

    def post(self, path, fields=(), **more):
        return self.client.post(
            path, data={"csrf_token": self.csrf_token(), **dict(fields), **more}
        )

    def log_in(self, password=PASSWORD, **fields):
        return self.post("/login", password=password, **fields)

    @property
    def is_in(self):
        return self.get("/api/status").status_code == 200


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())
