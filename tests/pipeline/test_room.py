import pytest

from hpcwire.pipeline.room import machine_memory

JOB = "slurm/uid_7/job_12"


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        (
            f"0::/{JOB}/step_0/task_3",
            {f"{JOB}/memory.max": "5000", f"{JOB}/step_0/memory.max": "max"},
        ),
        (
            f"5:cpu:/elsewhere\n4:blkio,memory:/{JOB}/step_0\n0::/",
            {
                f"memory/{JOB}/memory.limit_in_bytes": "9000",
                f"memory/{JOB}/step_0/memory.limit_in_bytes": "5000",
                "memory/elsewhere/memory.limit_in_bytes": "1",
            },
        ),
        ("0::/as/the/host/names/it", {"memory.max": "5000"}),
    ],
    ids=["version 2", "version 1", "a container"],
)
def test_the_tightest_cgroup_above_the_process_is_its_memory(tmp_path, membership, limits):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    assert machine_memory(tmp_path) > 1e8
    for name, text in (texts | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert machine_memory(tmp_path) == 5000
