"""Records a release's server and agent. A released recording is never made from later code.

mkdir ../first && git archive 00b780e | tar -x -C ../first
python -m tests.releases.record ../first tests/releases/stored/first.json.xz
"""

import json
import lzma
import sys
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.releases import roles
from tests.releases.agent import real_agent
from tests.releases.talking import new_server


class Speaker:
    """Takes steps as one user or device, and notes each with its answer."""

    def __init__(self, line, steps, who, token):
        self._line, self._steps, self._who, self.token = line, steps, who, token

    def other(self, who, token):
        return Speaker(self._line, self._steps, who, token)

    def step(self, do, **parts):
        step = {"who": self._who, "do": do, **parts}
        answer = self._line.take(step)
        self._steps.append(step | {"answer": answer})
        return answer

    def ask(self, do, path, body=None, *, status=None):
        """`body` is JSON, or a file if it is text. `status` is given for a refusal."""
        sent = {} if body is None else {"file" if isinstance(body, str) else "json": body}
        answer = self.step(do, path=f"/api/v1{path}", token=self.token, **sent)
        if not (answer["status"] == status if status else answer["status"] < 300):
            raise RuntimeError(f"{do} {path} did not go as the script expects: {answer}")
        return answer["body"]

    def get(self, *paths, status=None):
        return [self.ask("GET", path, status=status) for path in paths][-1]

    def post(self, path, body=None, *, status=None):
        return self.ask("POST", path, body, status=status)

    def open(self, path):
        return self.step("OPEN", path=f"/api/v1{path}", token=self.token)

    def hear(self, **until):
        return self.step("HEAR", until=until)


def record(source, out):
    steps = []
    with TemporaryDirectory() as scratch, new_server(Path(scratch, "server"), source) as line:
        admin = Speaker(line, steps, "admin", line.admin_token)
        with real_agent(source, Path(scratch, "agent"), admin.other("agent", None)) as agent:
            roles.camp_day(admin, agent)
    recording = {
        "day": datetime.now(UTC).date().isoformat(),
        "address": line.address,
        "admin_token": line.admin_token,
        "steps": steps,
    }
    out.write_bytes(lzma.compress(json.dumps(recording, indent=1).encode()))


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
