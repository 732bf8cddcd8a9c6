"""The English wording of every code.

Stored records hold the codes, so reword freely, but never remove or reuse a code, and never give
it a placeholder that its old records lack.
"""

from pulsewave.reasons.for_operators import FOR_OPERATORS
from pulsewave.reasons.for_specialists import FOR_SPECIALISTS

WORDING = FOR_OPERATORS | FOR_SPECIALISTS
