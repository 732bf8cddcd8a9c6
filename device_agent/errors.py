"""The errors that the agent raises on purpose. Each message is one line for its user."""


class AgentError(Exception):
    """The agent cannot go on."""


class ProbeError(AgentError):
    """A probe is absent or has failed. During a scan this ends the scan, not the agent."""


class ProbeAbsentError(ProbeError):
    """The probe is not plugged in."""


class SpoolError(AgentError):
    """The spool cannot be read or written."""


class DamagedSpoolError(SpoolError):
    """The spool's file is not as it was written."""
