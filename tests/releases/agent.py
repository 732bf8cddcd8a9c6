"""A release's real agent, behind a relay that passes its messages on one at a time."""

import asyncio
import json
import socket
import threading
from contextlib import contextmanager, suppress
from queue import Queue

import uvicorn
from fastapi import FastAPI, Request, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse

from tests.releases.talking import program
from tests.waiting import PATIENCE_S

# This beat is stored, but the link breaks before the agent hears so.
_UNACKNOWLEDGED = 3


class Relay:
    def __init__(self, speaker):
        self.speaker, self.reports = speaker, []
        self._asked, self._answers, self._links = Queue(), Queue(), Queue()
        self.app = FastAPI()
        self.app.add_api_route("/api/v1/agent/pairing", self._pairing, methods=["GET", "POST"])
        self.app.add_api_websocket_route("/api/v1/agent/socket", self._socket)

    async def _pairing(self, request: Request):
        self._asked.put((request.method, json.loads(await request.body() or "null")))
        return JSONResponse(await asyncio.to_thread(self._answers.get, timeout=PATIENCE_S))

    async def _socket(self, link: WebSocket):
        await link.accept()
        self._links.put((link, asyncio.get_running_loop(), said := Queue()))
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                said.put(await link.receive_json())

    def _pass_request(self):
        method, body = self._asked.get(timeout=PATIENCE_S)
        self._answers.put(answer := self.speaker.ask(method, "/agent/pairing", body))
        return answer

    def _do(self, work):
        asyncio.run_coroutine_threadsafe(work, self._loop).result(PATIENCE_S)

    def _pass_down(self, kind):
        self._do(self._link.send_json(self.speaker.hear(type=kind)))

    def _connect(self):
        self._link, self._loop, self._said = self._links.get(timeout=PATIENCE_S)
        self.speaker.open("/agent/socket")
        self.hello = self._said.get(timeout=PATIENCE_S)
        self.speaker.step("SEND", json=self.hello)
        self._pass_down("welcome")

    def pair(self, admin):
        offer = self._pass_request()
        self.speaker.token = offer["token"]
        self._pass_request()
        device = admin.post("/devices", {"code": offer["code"]})
        self._pass_request()
        self._connect()
        return device

    def scan(self, tablet):
        """Only one preview is passed on, to keep the recording small."""
        self._pass_down("start")
        previewed = cut = False
        while not self.reports or self.reports[-1]["type"] != "end":
            message = self._said.get(timeout=PATIENCE_S)
            if message["type"] == "preview":
                if self.reports and not previewed:
                    self.speaker.step("SEND", json=message)
                    previewed = tablet.hear(type="preview")
                continue
            self.reports.append(message)
            self.speaker.step("SEND", json=message)
            if message["sequence"] == _UNACKNOWLEDGED and not cut:
                cut = self.speaker.hear(type="ack")
                self.speaker.step("CLOSE")
                self._do(self._link.close())
                self._connect()
                self._pass_down("start")
            else:
                self._pass_down("ack")


@contextmanager
def real_agent(source, data_dir, speaker):
    relay = Relay(speaker)
    server = uvicorn.Server(uvicorn.Config(relay.app, log_level="warning"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=server.run, args=([listener],), daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        options = ["--probe", "simulator:1", "--name", "Table 1", "--speed", 3]
        with program(source, "agent", "--server", url, "--data-dir", data_dir, *options):
            yield relay
        server.should_exit = True
