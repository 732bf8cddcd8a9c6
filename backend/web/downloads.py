"""Kinds of download that several features offer."""

from fastapi.responses import StreamingResponse


class CsvResponse(StreamingResponse):
    media_type = "text/csv"
