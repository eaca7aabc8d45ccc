"""Two jobs for one round of a chain. A controller that was down starts them at the same moment."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Timer

from hpcwire.cluster import ledger
from hpcwire.cluster.ledger import Ledger


def test_jobs_that_start_together_agree_on_whose_round_it_is(tmp_path):
    jobs = list("1234")
    together = Barrier(len(jobs))

    def owners(job):
        for number in range(30):
            together.wait(60)
            yield Ledger(tmp_path).claim(number, job).job

    with ThreadPoolExecutor(len(jobs)) as threads:
        first, *others = threads.map(list, map(owners, jobs))
    assert others == [first] * 3


def test_a_claim_that_is_still_being_written_holds(tmp_path):
    with (tmp_path / "2.json").open("xb", buffering=0) as file:
        (slow := Timer(0.3, file.write, [json.dumps({"job": "24"}).encode()])).start()
        owner = Ledger(tmp_path).claim(2, "25").job
        slow.join()
    assert owner == "24"


def test_a_claim_that_stays_empty_is_taken_over_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(ledger, "PATIENCE", 0.1)
    with (tmp_path / "2.json").open("x") as frozen:
        assert Ledger(tmp_path).claim(2, "25").job == "25"
        json.dump({"job": "24"}, frozen)
    assert Ledger(tmp_path).claim(2, "24").job == "25"
