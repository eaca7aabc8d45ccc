"""One Slurm job of a chain: it runs its command, and sees that the chain goes on.

The scripts that `submit` writes run this module. They may wait in the queue while hpcwire is
upgraded, so its arguments must keep their meaning.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from hpcwire.cluster import slurm
from hpcwire.cluster.ledger import ROUNDS, Entry, Ledger
from hpcwire.errors import HpcwireError, InputError, Stopped
from hpcwire.parallel.console import complain, say

MOST_FAILURES, MOST_STARTS = 3, 10  # from one state; pre-emption and requeues count only as starts
LAST_WORDS = 5.0  # seconds for ranks to stop at the time limit, well within Slurm's usual KillWait
# Seconds between submissions. After the short ones, the job asks to be requeued instead.
SHORT_PAUSES, LONG_PAUSES = (1, 2, 4, 8, 15), (30,) * 30
# A site may tell srun to pass nothing on. These reach an srun inside any launcher too.
EXPORT_ALL = {"SLURM_EXPORT_ENV": "ALL", "SRUN_EXPORT_ENV": "ALL"}
# MPICH's mpiexec waits for ever if a node's only rank exits without a signal. Its srun need not.
FOLLOW = {"SLURM_WAIT": "60"}
CHAIN_ENDS = ", so the chain ends"
REFUSED = "the run refused its job or its folder. The log has the cause."


def margin(seconds: float) -> float:
    """What a round leaves of its time, for the tasks in flight to finish."""
    return min(max(0.1 * seconds, 20), 300, 0.5 * seconds)


@dataclass
class Round:
    folder: str
    number: int
    run: list[str]
    again: list[str]  # like `successor`, an sbatch command whose last word is a script
    successor: list[str]
    ledger: Ledger
    job: str = field(default_factory=lambda: os.environ["SLURM_JOB_ID"])
    terminated: bool = False

    def play(self) -> int:
        """Returns the job's exit status."""
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "terminated", True))
        entry = self.ledger.claim(self.number, self.job)
        if entry.job != self.job or entry.submitted:
            say(f"hpcwire: job {self.job} has nothing to do; the chain has gone on without it")
            return 0
        if entry.successor:  # it could not be submitted, so it is played in this allocation
            os.execv("/bin/bash", ["/bin/bash", entry.successor, str(self.number + 1)])

        say(f"== Slurm job {self.job}, round {self.number}, {time.ctime()}")
        try:
            return self._play(entry)
        except HpcwireError as error:
            entry.failure = str(error).replace(CHAIN_ENDS, "")
            self.ledger.write(self.number, entry)
            raise

    def _play(self, entry: Entry) -> int:
        self._count_start(entry)
        before = slurm.standing(self.job)
        status, budget = self._run(before)
        now = slurm.standing(self.job) or self._guess(before)
        if status == InputError.exit_status or (status == 0 and not self.successor):
            entry.finished, entry.failure = not status, REFUSED if status else None
            self.ledger.write(self.number, entry)
            return status
        if not now.must_be_replaced and (self.terminated or not now.running):
            return status  # scancel, or a requeue, which Slurm sees to itself
        if now.preempted and now.running and self._requeue():
            return status
        if status and self._state() == entry.state and not now.preempted:
            # By Slurm's clock, which stands still while a job is suspended.
            used = before.seconds_left - now.seconds_left if before else float("inf")
            if now.timed_out or (status == Stopped.exit_status and not used + 2 < budget):
                raise _no_progress("this round", "Submit with a longer --time.")
            if entry.tries >= MOST_FAILURES:
                raise _no_progress(f"{entry.tries} rounds", "The log has the cause.")
        self._hand_over(entry, self.again if status else self.successor, now.must_be_replaced)
        return 0 if status == Stopped.exit_status else status

    def _count_start(self, entry: Entry) -> None:
        earlier = entry if entry.tries else self.ledger.read(self.number - 1) or entry
        state = self._state()
        entry.failure = None  # of an earlier start, if the user has requeued the job
        entry.state, entry.tries = state, earlier.tries + 1 if state == earlier.state else 1
        if entry.tries > MOST_STARTS:
            raise _no_progress(f"{MOST_STARTS} starts", "Each was interrupted too soon.")
        self.ledger.write(self.number, entry)

    def _state(self) -> str:
        words = [sys.executable, "-m", "hpcwire", "status", self.folder]
        shown = subprocess.run(words, capture_output=True, errors="replace", check=False).stdout
        lines = [line for line in shown.splitlines() if not line.startswith(("running", "chain:"))]
        return "\n".join([Path(self.again[-1]).stem, *lines])

    def _run(self, standing: slurm.Standing | None) -> tuple[int, float]:
        """The command's exit status, and its time budget."""
        words, budget = self.run[:], float("inf")
        if words[-2] == "--max-time":
            budget = float(words[-1].removesuffix("s"))
            # A prolog, --time-min or scontrol may have left less than was asked for.
            if standing and standing.seconds_left < budget + margin(budget) / 2:
                budget = min(budget, standing.seconds_left - margin(standing.seconds_left))
                words[-1] = f"{budget:.1f}s"
        if self.terminated:
            return Stopped.exit_status, budget
        try:
            step = subprocess.Popen(words, env=FOLLOW | os.environ | EXPORT_ALL)
        except OSError as error:
            raise InputError(f"cannot run {words[0]}: {error.strerror}") from error
        while step.poll() is None and not self.terminated:
            time.sleep(0.1)
        if step.poll() is None:
            self._stop(step)
        return step.returncode if step.returncode >= 0 else 128 - step.returncode, budget

    def _stop(self, step: "subprocess.Popen[bytes]") -> None:
        """Slurm may have signalled us alone. Launchers pass SIGUSR1 on, but kill on SIGTERM."""
        step.send_signal(signal.SIGUSR1)
        now = slurm.standing(self.job)
        for harder in step.terminate, step.kill, step.poll:
            with suppress(subprocess.TimeoutExpired):
                step.wait(None if now and not now.must_be_replaced else LAST_WORDS)
            harder()
        step.wait()

    def _guess(self, before: slurm.Standing | None) -> slurm.Standing:
        """For when the controller is silent."""
        left = before.seconds_left - (time.monotonic() - before.asked) if before else float("inf")
        return slurm.Standing(True, self.terminated and left < 10, False, left)

    def _hand_over(self, entry: Entry, sbatch: list[str], ending: bool) -> None:
        entry.successor = sbatch[-1]
        self.ledger.write(self.number, entry)
        short = SHORT_PAUSES[: 2 if ending else None]
        for attempt, pause in enumerate(short + LONG_PAUSES):
            try:
                say(reply := slurm.sbatch([*sbatch, str(self.number + 1)]))
            except HpcwireError as error:
                complain(f"hpcwire: {error}")
            else:
                entry.submitted, entry.next_job = True, slurm.job_in(reply)
                self.ledger.write(self.number, entry)
                return
            if attempt >= len(short) and self._requeue():
                return
            time.sleep(pause)
            if self.terminated and not ending:
                now = slurm.standing(self.job)
                if not (now and now.must_be_replaced):
                    return
                ending, short = True, ()
        raise HpcwireError(f"Slurm takes no further round{CHAIN_ENDS}. Submit it again.")

    def _requeue(self) -> bool:
        say(f"hpcwire: asking Slurm to requeue job {self.job}")
        try:
            slurm.call("scontrol", "requeue", self.job)
        except HpcwireError as error:
            complain(f"hpcwire: {error}")
            return self.terminated  # as scontrol may be by the very requeue
        return True


def _no_progress(what: str, advice: str) -> HpcwireError:
    return HpcwireError(f"{what} made no progress{CHAIN_ENDS}. {advice}")


def main(folder: str, number: str, run_length: str, again_length: str, *words: str) -> int:
    """The words are three commands, one after the other. With no number, it is a new round."""
    first, second = int(run_length), int(run_length) + int(again_length)
    run, again, successor = list(words[:first]), list(words[first:second]), list(words[second:])
    ledger = Ledger(Path(again[-1]).parent / ROUNDS)
    try:
        return Round(
            folder, int(number or ledger.next_number()), run, again, successor, ledger
        ).play()
    except HpcwireError as error:
        complain(f"hpcwire: {error}")
        return error.exit_status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
