"""A real server, and the steps of a conversation with it. Only HTTP and websockets are spoken.

A step is a dict. `who` speaks; `do` is an HTTP method, or OPEN, SEND, HEAR or CLOSE on a socket.
"""

import csv
import io
import json
import os
import re
from contextlib import ExitStack, contextmanager

import httpx
from python_calamine import CalamineWorkbook
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.processes import Program
from tests.waiting import PATIENCE_S

PASSWORD = "a made-up pass phrase"
_HEADERS = ("content-type", "content-disposition", "www-authenticate", "allow", "location")


class Line:
    """`admin_token` is the one credential that no step gives."""

    def __init__(self, client, stack):
        self._client, self._stack, self._sockets = client, stack, {}
        self.address = client.base_url.netloc.decode()
        self.admin_token = None

    def take(self, step):
        """Does the step, and gives the answer."""
        headers = {"Authorization": f"Bearer {step['token']}"} if step.get("token") else {}
        match step["do"]:
            case "OPEN":
                return self._open(step["who"], step["path"], headers)
            case "SEND":
                return self._sockets[step["who"]].send(json.dumps(step["json"]))
            case "HEAR":
                return self._hear(step["who"], step.get("until", {}))
            case "CLOSE":
                return self._sockets.pop(step["who"]).close()
        if "file" in step:
            headers["content-type"] = "application/octet-stream"
        response = self._client.request(
            step["do"],
            step["path"],
            headers=headers,
            json=step.get("json"),
            content=step.get("file"),
        )
        return {
            "status": response.status_code,
            "headers": {key: response.headers[key] for key in _HEADERS if key in response.headers},
            "body": _body(response),
        }

    def _open(self, who, path, headers):
        try:
            opening = connect(f"ws://{self.address}{path}", additional_headers=headers, proxy=None)
            self._sockets[who] = self._stack.enter_context(opening)
        except InvalidStatus as refusal:
            return {"status": refusal.response.status_code}
        return {"status": 101}

    def _hear(self, who, until):
        """Orders and states may be repeated at any time, so `until` names the awaited message."""
        try:
            while True:
                message = json.loads(self._sockets[who].recv(PATIENCE_S))
                repeats = message["type"] in ("start", "stop", "state")
                if not repeats or until.items() <= message.items():
                    return message
        except ConnectionClosed as closed:
            return {"closed": closed.rcvd and closed.rcvd.code}


def _body(response):
    kind = response.headers.get("content-type", "") if response.content else ""
    if "ndjson" in kind:
        return [json.loads(line) for line in response.text.splitlines()]
    if "json" in kind:
        return response.json()
    if "csv" in kind:
        return _table(list(csv.reader(io.StringIO(response.content.decode("utf-8-sig")))))
    if "spreadsheet" in kind:
        book = CalamineWorkbook.from_filelike(io.BytesIO(response.content))
        return {name: _table(book.get_sheet_by_name(name).to_python()) for name in book.sheet_names}
    return response.content[:5].decode() if "pdf" in kind else response.text


def _table(rows):
    columns, *rows = json.loads(json.dumps(rows, default=str))
    return {"columns": columns, "rows": [dict(zip(columns, row, strict=False)) for row in rows]}


def _first_token(url, password):
    with httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_S) as browser:

        def submit(path, **fields):
            csrf = re.search(r'"csrf_token"\s+value="(.+?)"', browser.get("/account").text)[1]
            return browser.post(path, data=fields | {"csrf_token": csrf})

        browser.post("/login", data={"username": "admin", "password": password})
        submit(
            "/account", current_password=password, new_password=PASSWORD, repeated_password=PASSWORD
        )
        admin = browser.get("/api/v1/me").raise_for_status().json()
        page = submit(f"/admin/users/{admin['id']}/tokens").raise_for_status()
        return re.search(r">\s*([\w-]{40,})\s*<", page.text)[1]


def program(source, *arguments):
    """`pulsecamp` from the folder `source`, or today's if that is None."""
    env = {key: value for key, value in os.environ.items() if not key.startswith("PULSECAMP_")}
    env["PULSECAMP_BACKUP_HOURS"] = "0"  # The overview would depend on when the first is made.
    return Program(
        *arguments, cwd=source, env=env | ({"PYTHONPATH": str(source)} if source else {})
    )


@contextmanager
def new_server(data_dir, source=None):
    with program(source, "serve", "--port", 0, "--data-dir", data_dir, "--workers", 1) as server:
        url = server.wait_for(r"is at (\S+)\n")[1]
        client = httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_S)
        with client, ExitStack() as stack:
            line = Line(client, stack)
            line.admin_token = _first_token(url, server.wait_for(r"only once:\s+(\S+)\n")[1])
            yield line
