"""The two sockets. HTTP's guards do not cover a socket, so each checks its own caller.

They need `app.state.hub`, from `open_hub`, and `app.state.sessions`.
"""

from fastapi import APIRouter

from backend.ways.live.abandoned import ending_abandoned_scans
from backend.ways.live.agent_socket import agent_socket
from backend.ways.live.viewer_socket import viewer_socket
from wire.agent import AGENT_SOCKET_PATH
from wire.viewer import VIEWER_SOCKET_PATH

router = APIRouter(lifespan=ending_abandoned_scans)
router.add_api_websocket_route(AGENT_SOCKET_PATH, agent_socket)
router.add_api_websocket_route(VIEWER_SOCKET_PATH, viewer_socket)
