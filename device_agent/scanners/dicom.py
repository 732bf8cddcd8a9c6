"""Receives clips from a scanner's Send button: DICOM's C-STORE, and C-ECHO for its test button."""

import logging
import re
import socket
import warnings
from contextlib import suppress
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import cast

from pydicom import uid
from pynetdicom import AE, build_context, evt
from pynetdicom.association import Association
from pynetdicom.dsutils import encode_file_meta
from pynetdicom.pdu_primitives import A_ASSOCIATE
from pynetdicom.presentation import PresentationContext
from pynetdicom.transport import ThreadedAssociationServer

from device_agent.errors import ProbeError
from device_agent.scanners.scanner import Scanner
from device_agent.scanners.senders import Senders
from device_agent.scanners.spill import Spill
from wire.protocol import ScannerKind
from wire.scanner import MAX_CLIP_BYTES, ScannerNews, ScannerOrders, Sender

log = logging.getLogger(__name__)

AE_TITLE = "PULSECAMP"
DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 11112

# Stills are taken too, so that the tablet can say why one is of no use.
_CLASSES = (
    "1.2.840.10008.1.1",  # Verification
    uid.UltrasoundMultiFrameImageStorage,
    uid.UltrasoundImageStorage,
    "1.2.840.10008.5.1.4.1.1.3",  # The retired forms of those two
    "1.2.840.10008.5.1.4.1.1.6",
    uid.SecondaryCaptureImageStorage,
    uid.MultiFrameGrayscaleByteSecondaryCaptureImageStorage,
    uid.MultiFrameTrueColorSecondaryCaptureImageStorage,
)
_SYNTAXES = (
    *uid.UncompressedTransferSyntaxes,
    *uid.RLETransferSyntaxes,
    *uid.JPEGTransferSyntaxes,
    *uid.JPEGLSTransferSyntaxes,
    *uid.JPEG2000TransferSyntaxes,
)
# Chosen only where nothing else is offered, as video blurs the walls' motion most.
_LAST_RESORTS = tuple(uid.MPEGTransferSyntaxes)

_MOST_ASSOCIATIONS = 4
_PDU_BYTES = 1024 * 1024
_SILENCE_S = 120
# Room for the file's preamble and meta information, which do not travel.
_META_BYTES = 1024

_SUCCESS, _NOT_AUTHORISED, _OUT_OF_RESOURCES, _NOT_UNDERSTOOD = 0x0000, 0x0124, 0xA700, 0xC000
# Permanent, by the service's user: the calling AE title is not recognised.
_UNKNOWN_CALLER = (1, 1, 3)


class DicomScanner(Scanner):
    """Never decodes a clip. It answers to any called AE title: the caller's is what counts."""

    kind = ScannerKind.DICOM
    description = "a scanner's DICOM Send"

    def __init__(self, where: str, *, max_bytes: int = MAX_CLIP_BYTES) -> None:
        super().__init__()
        self._address = _address(where)
        self._max_bytes = max_bytes
        self._server: ThreadedAssociationServer | None = None
        self._spills: dict[Association, Spill] = {}

    @property
    def port(self) -> int | None:
        return self._server.server_address[1] if self._server else None

    def open(self, folder: Path) -> None:
        _silence_libraries()
        self._senders = Senders(folder / "senders.json")
        super().open(folder)

    def close(self) -> None:
        super().close()
        server, self._server = self._server, None
        if server:
            server.ae.shutdown()

    def news(self) -> ScannerNews:
        listens_at = self._place(port) if (port := self.port) else None
        return ScannerNews(listens_at=listens_at, refused=self._senders.refused)

    def obey(self, orders: ScannerOrders, told: ScannerNews) -> None:
        self._senders.update(orders.senders, told=told.refused)

    def _place(self, port: int) -> str:
        host = self._address[0]
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def _work(self) -> None:
        if self._server:
            return
        entity = AE(AE_TITLE)
        entity.maximum_associations = _MOST_ASSOCIATIONS
        entity.maximum_pdu_size = _PDU_BYTES
        entity.network_timeout = _SILENCE_S
        try:
            self._server = entity.start_server(
                self._address,
                block=False,
                contexts=_contexts([]),
                evt_handlers=[
                    (evt.EVT_REQUESTED, self._greet),
                    (evt.EVT_PDU_RECV, self._bound_memory),
                    (evt.EVT_C_STORE, self._store),
                    (evt.EVT_CONN_CLOSE, self._forget),
                ],
            )
        except OSError as error:
            raise ProbeError(
                f"Cannot listen at {self._place(self._address[1])}: {error.strerror}. "
                "Stop what holds that port, or give another as --probe dicom:[HOST:]PORT."
            ) from None
        log.info(f"Listening at {self.news().listens_at} as {AE_TITLE}.")

    def _admits(self, association: Association) -> bool:
        request = cast(A_ASSOCIATE, association.requestor.primitive)
        with suppress(ValueError):
            title, address = request.calling_ae_title.strip(), association.requestor.address
            return self._senders.admit(Sender(ae_title=title, address=address))
        return False

    def _greet(self, event: evt.Event) -> None:
        if self._admits(event.assoc):
            offered = event.assoc.requestor.requested_contexts
            event.assoc.acceptor.supported_contexts = _contexts(offered)
        else:
            event.assoc.acse.send_reject(*_UNKNOWN_CALLER)
            event.assoc.kill()

    def _spill_of(self, event: evt.Event) -> Spill:
        if event.assoc not in self._spills:
            self._spills[event.assoc] = Spill(self.outbox, self._max_bytes - _META_BYTES)
        return self._spills[event.assoc]

    def _bound_memory(self, event: evt.Event) -> None:
        """pynetdicom would hold a whole clip, of any size, in memory or in a shared folder."""
        message = event.assoc.dimse.message
        if message and message.data_set and message.data_set.tell() >= _PDU_BYTES:
            self._spill_of(event).write(message.data_set.getvalue())
            message.data_set = BytesIO()

    def _forget(self, event: evt.Event) -> None:
        if spill := self._spills.pop(event.assoc, None):
            spill.close()

    def _store(self, event: evt.Event) -> int:
        spill = self._spill_of(event)
        try:
            if not self._admits(event.assoc):
                return _NOT_AUTHORISED
            spill.write(event.encoded_dataset(include_meta=False))
            if not spill.size_bytes:
                return _NOT_UNDERSTOOD
            head = bytes(128) + b"DICM" + encode_file_meta(event.file_meta)
            self.outbox.add(
                chain([head], spill.chunks()),
                source=self.source,
                filename="clip.dcm",
                sender=event.assoc.requestor.ae_title,
            )
        except ProbeError as error:
            log.warning(f"A clip was refused. {error}")
            return _OUT_OF_RESOURCES
        finally:
            self._forget(event)
        return _SUCCESS


def _contexts(offered: list[PresentationContext]) -> list[PresentationContext]:
    """Ours, in the sender's order: its first syntax is the one that needs no converting."""
    contexts = []
    for sop_class in _CLASSES:
        offers = [each.transfer_syntax for each in offered if each.abstract_syntax == sop_class]
        # An offer with choices sets the order; one with a single syntax is met in any order.
        offers.sort(key=len, reverse=True)
        liked = [syntax for offer in offers for syntax in offer if syntax in _SYNTAXES]
        ordered = dict.fromkeys([*liked, *_SYNTAXES, *_LAST_RESORTS])
        contexts.append(build_context(sop_class, list(ordered)))
    return contexts


def _address(where: str) -> tuple[str, int]:
    if not where:
        return DEFAULT_HOST, DEFAULT_PORT
    if found := re.fullmatch(r"(?:([0-9.]+):|\[([0-9a-fA-F:]+)\]:)?([0-9]{1,5})", where):
        host, port = found[1] or found[2] or DEFAULT_HOST, int(found[3])
        with suppress(OSError):
            socket.inet_pton(socket.AF_INET6 if found[2] else socket.AF_INET, host)
            if port < 2**16:
                return host, port
    raise ProbeError(
        f"Give a port, or an IP address and a port, as in --probe dicom:0.0.0.0:{DEFAULT_PORT}; "
        f"got {where!r}."
    )


def _silence_libraries() -> None:
    """Both quote what they were sent, in their logs and in their warnings."""
    for name in ("pynetdicom", "pydicom"):
        library = logging.getLogger(name)
        library.handlers, library.propagate = [logging.NullHandler()], False
        warnings.filterwarnings("ignore", module=name)
