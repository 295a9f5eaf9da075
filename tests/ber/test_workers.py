"""More than one core, and stopping halfway."""

import csv
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ofdm_im import CodedScheme, InputError, Scheme
from ofdm_im.ber import BurstExperiment, Experiment, SweepInterrupted
from support.cli import run

SCHEME = Scheme(n=16)
EXPERIMENTS = [
    Experiment(SCHEME, "rayleigh", errors=300, max_bits=4e5, information=True),
    Experiment(CodedScheme(fec_length=648), errors=30, max_bits=1e5),
    BurstExperiment(Scheme(n=48), burst_bytes=300, errors=20, max_bits=2e5),
]
SWEEP = [2.5, 9, 30]


@pytest.mark.slow
@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=str)
def test_one_two_and_eight_workers_give_the_same_counts(experiment):
    alone = experiment.sweep(SWEEP)
    assert experiment.sweep(SWEEP, jobs=2) == alone
    assert experiment.sweep(SWEEP, jobs=8) == alone


def test_threads_give_them_too_and_every_batch_has_its_own_noise():
    experiment = EXPERIMENTS[0]
    with ThreadPoolExecutor(3) as pool:
        assert experiment.measure(12, executor=pool, jobs=5) == experiment.measure(12)
    assert experiment.batch(9, 0, 500) != experiment.batch(9, 1, 500)


@pytest.mark.slow
def test_a_dask_cluster_runs_a_sweep_with_a_users_function():
    from distributed import Client, LocalCluster

    experiment = Experiment(SCHEME, "rayleigh", lambda y, h, n0: SCHEME.demap(y, h), max_bits=4e5)
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        assert experiment.sweep(SWEEP, executor=client.get_executor()) == experiment.sweep(SWEEP)


def test_what_cannot_reach_another_process_is_refused():
    with pytest.raises(InputError, match="no lambda"):
        Experiment(SCHEME, lambda values, rng: values).measure(3, jobs=2)


@pytest.mark.slow
def test_a_sweep_that_ends_by_itself_ends_there_on_any_workers(capsys):
    words = "ber --fec 1/2 --fec-length 648 --errors 9 --max-bits 3e4 --json --versus M=4 --jobs"
    one, three = (json.loads(run(capsys, *words.split(), jobs).stdout) for jobs in (1, 3))
    assert one == three and [point["word_errors"] for point in one["points"]].count(0) == 2


def test_an_interrupted_sweep_keeps_its_finished_points():
    def impatient(samples, gains, noise):
        if noise < 0.01:
            raise KeyboardInterrupt
        return SCHEME.demap(samples, gains)

    with pytest.raises(SweepInterrupted) as caught:
        Experiment(SCHEME, detector=impatient).sweep([0, 3, 30])
    assert [row["ebn0_db"] for row in caught.value.records] == [0, 3]


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "stop"), [(1, signal.SIGINT), (2, signal.SIGTERM)])
def test_and_so_does_the_command(tmp_path, jobs, stop):
    words = f"-m ofdm_im ber --ebn0 0,1,30 --max-bits 1e13 --jobs {jobs} --csv {tmp_path}/b.csv"
    with subprocess.Popen(
        [sys.executable, *words.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        for _ in range(4):  # the title, the heading and two points
            command.stdout.readline()
        command.send_signal(stop)
        errors = command.stderr.read()
    assert command.returncode == 130 and "Traceback" not in errors
    with open(tmp_path / "b.csv", newline="") as file:
        assert [row["ebn0_db"] for row in csv.DictReader(file)] == ["0", "1"]
