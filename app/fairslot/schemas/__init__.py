"""The bodies of requests and replies, shared by the API, the client and the command line."""

from .allocation import (
    AllocateRequest,
    Allocation,
    AllocationSummary,
    AllocatorInfo,
    Assignment,
    Explanation,
    Options,
    Unassigned,
)
from .audit import AllocationAudit, DrawRecord, RevisionAudit
from .base import Fault, Page, Problem
from .fca import Capacity, Fca, FcaChange, FcaSummary, Flight, FlightList, FlightUpload, Period, Slot, StoredFca
from .files import FileOptions, RankingOptions
from .keys import Key, KeyRequest, NewKey
from .live import (
    Cancellations,
    Change,
    Compression,
    Delay,
    Delays,
    Event,
    Holds,
    Issue,
    Move,
    OpenSlot,
    Revision,
    Schedule,
    Substitutions,
)
from .preferences import Choice, FlightCost, Preferences
from .shares import FairShares, FairSharesRequest
from .study import Progress, Study, StudyRequest, StudyResult

__all__ = [
    "AllocateRequest",
    "Allocation",
    "AllocationAudit",
    "AllocationSummary",
    "AllocatorInfo",
    "Assignment",
    "Cancellations",
    "Capacity",
    "Change",
    "Choice",
    "Compression",
    "Delay",
    "Delays",
    "DrawRecord",
    "Event",
    "Explanation",
    "FairShares",
    "FairSharesRequest",
    "Fault",
    "Fca",
    "FcaChange",
    "FcaSummary",
    "FileOptions",
    "Flight",
    "FlightCost",
    "FlightList",
    "FlightUpload",
    "Holds",
    "Issue",
    "Key",
    "KeyRequest",
    "Move",
    "NewKey",
    "OpenSlot",
    "Options",
    "Page",
    "Period",
    "Preferences",
    "Problem",
    "Progress",
    "RankingOptions",
    "Revision",
    "RevisionAudit",
    "Schedule",
    "Slot",
    "StoredFca",
    "Study",
    "StudyRequest",
    "StudyResult",
    "Substitutions",
    "Unassigned",
]
