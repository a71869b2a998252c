"""Sends each unit to a free worker that holds its segment, and to another if that one is lost or has no good copy."""

import asyncio
import logging
import pickle
import secrets
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

from distributed.core import ConnectionPool

from pseqdb.common.errors import ServerError
from pseqdb.common.request_errors import QueryFailed
from pseqdb.index.work import SegmentRef
from pseqdb.server.cluster_members import Member, Members, WorkerLost
from pseqdb.server.cluster_placement import Placement, place
from pseqdb.server.cluster_worker import REFUSED
from pseqdb.server.pool import ATTEMPTS

# A missing copy may be on its way.
_REFUSAL_SECONDS = 10
_RETRY_SECONDS = 0.2

log = logging.getLogger("pseqdb.cluster")


@dataclass
class _Errand:
    """One unit's history. `refusals` has the reason of each worker that had no good copy."""

    segment: SegmentRef | None
    refusals: dict[str, str] = field(default_factory=dict)
    losses: int = 0


class Dispatcher:
    """Units wait here, first come first served, and never at a worker: none is stuck behind another's long one."""

    def __init__(
        self, scheduler: str, connections: ConnectionPool, silence_seconds: float, wait_seconds: float
    ) -> None:
        self.members = Members(scheduler, connections, silence_seconds, self._rearrange)
        self.threads = 0
        self._wait_seconds = wait_seconds
        self._segments: Collection[SegmentRef] = ()
        self._placement: Placement = {}
        self._refused: dict[tuple[SegmentRef, str], str] = {}
        self._told: dict[Member, list[SegmentRef]] = {}
        self._waiting: dict[asyncio.Future[Member], _Errand] = {}
        self._unstaffed_since = time.monotonic()

    def keep(self, segments: Collection[SegmentRef]) -> None:
        self._segments = segments
        self._rearrange()

    async def close(self) -> None:
        """Give the workers a moment to hear of cancelled units, and to unmap the segments."""
        self.keep(())
        for _ in range(20):
            await asyncio.sleep(0.05)
            if not any(member.busy for member in self.members.live.values()):
                break

    async def run(self, segment: SegmentRef | None, unit: bytes) -> tuple[str, bytes]:
        if segment and segment not in self._placement:
            self.keep([*self._segments, segment])
        errand = _Errand(segment)
        while errand.losses < ATTEMPTS:
            member = await self._free_holder(errand)
            ticket = secrets.token_hex(8)
            attempt = self.members.start(self._attempt(member, errand, ticket, unit))
            try:
                answer: tuple[str, bytes] | None = await asyncio.shield(attempt)
            except asyncio.CancelledError:
                self.members.start(self._stop(member, ticket, attempt))
                raise
            if answer and answer[0] != REFUSED:
                return answer
            if answer and segment:
                errand.refusals[member.address] = pickle.loads(answer[1])
                self._note_refusal(segment, member.address, errand.refusals[member.address])
        where = f" in segment {segment.name}" if segment else ""
        raise QueryFailed(f"gave up on a query after {ATTEMPTS} workers were lost while they ran it{where}")

    async def _attempt(self, member: Member, errand: _Errand, ticket: str, unit: bytes) -> tuple[str, bytes] | None:
        was_alive = not errand.losses
        try:
            if not was_alive:
                # When a whole machine goes, its other workers are not this unit's victims.
                was_alive = bool(await member.call("ping"))
            kind, value = await member.call("pseqdb_run", ticket=ticket, unit=unit)
            return kind, value
        except WorkerLost:
            errand.losses += was_alive
            self.members.lose(member, "was lost in the middle of its work")
            return None
        finally:
            self._release(member)

    async def _stop(self, member: Member, ticket: str, attempt: asyncio.Task[object]) -> None:
        # Repeated, because it may overtake the unit.
        with suppress(WorkerLost):
            while not attempt.done():
                await member.call("pseqdb_cancel", ticket=ticket)
                await asyncio.wait([attempt], timeout=_RETRY_SECONDS)

    async def _free_holder(self, errand: _Errand) -> Member:
        granted: asyncio.Future[Member] = asyncio.get_running_loop().create_future()
        self._waiting[granted] = errand
        self._serve(granted, errand)
        try:
            while not granted.done():
                await asyncio.wait([granted], timeout=_RETRY_SECONDS)
                if not granted.done():
                    self._check_hope(errand)
            return granted.result()
        except asyncio.CancelledError:
            if granted.done():
                self._release(granted.result())
            raise
        finally:
            self._waiting.pop(granted, None)

    def _able(self, errand: _Errand) -> list[Member]:
        live = self.members.live
        holders = self._placement.get(errand.segment, ()) if errand.segment else ()
        # With no holder left, every worker is asked once more before the request fails.
        return [live[name] for name in holders if name not in errand.refusals] or [
            member for name, member in live.items() if name not in errand.refusals
        ]

    def _serve(self, granted: asyncio.Future[Member], errand: _Errand) -> None:
        if free := [member for member in self._able(errand) if member.busy < member.threads]:
            member = min(free, key=lambda member: member.busy / member.threads)
            member.busy += 1
            del self._waiting[granted]
            granted.set_result(member)

    def _release(self, member: Member) -> None:
        member.busy -= 1
        for granted, errand in list(self._waiting.items()):
            if member.busy == member.threads:
                break
            self._serve(granted, errand)

    def _check_hope(self, errand: _Errand) -> None:
        subject = f"segment {errand.segment.name} cannot be searched" if errand.segment else "the query cannot be run"
        if self.members.live and not self._able(errand):
            worker, cause = next(iter(errand.refusals.items()))
            raise ServerError(f"{subject}: no worker has a good copy\nOn {worker}: {cause}")
        if not self.members.live and time.monotonic() > self._unstaffed_since + self._wait_seconds:
            raise ServerError(f"{subject}: the cluster has had no worker for {self._wait_seconds:g} s")

    def _note_refusal(self, segment: SegmentRef, worker: str, cause: str) -> None:
        if (segment, worker) not in self._refused:
            log.warning("worker %s has no good copy: %s", worker, cause)
            self._refused[segment, worker] = cause
            asyncio.get_running_loop().call_later(_REFUSAL_SECONDS, self._forget_refusal, segment, worker)
            self._rearrange()

    def _forget_refusal(self, segment: SegmentRef, worker: str) -> None:
        del self._refused[segment, worker]
        self._rearrange()

    def _rearrange(self) -> None:
        live = self.members.live
        if self.threads and not live:
            self._unstaffed_since = time.monotonic()
        threads = {name: member.threads for name, member in live.items()}
        self.threads = sum(threads.values())
        self._placement = place(self._segments, threads, self._refused, self._placement)
        shares: dict[Member, list[SegmentRef]] = {member: [] for member in live.values()}
        for ref, holders in self._placement.items():
            for name in holders:
                shares[live[name]].append(ref)
        for member, share in shares.items():
            if share != self._told.get(member):
                self.members.start(self._tell(member, share))
        self._told = shares
        for granted, errand in list(self._waiting.items()):
            self._serve(granted, errand)

    async def _tell(self, member: Member, share: list[SegmentRef]) -> None:
        try:
            await member.call("pseqdb_hold", segments=pickle.dumps(share))
        except WorkerLost:
            self.members.lose(member, "does not answer")
