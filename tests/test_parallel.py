import io
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits

import pickanystats as pa
from pickanystats import parallel
from pickanystats.parallel import progress_bar, run_all, single_threaded_blas

pytestmark = pytest.mark.slow

# Tasks are closures, which travel by value: workers cannot import this file.


def process_ids(**options):
    return set(run_all(lambda _: os.getpid(), range(4), **options))


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def regression_task():
    design = np.random.default_rng(0).normal(size=(3000, 80))

    def task(seed):
        response = np.random.default_rng(seed).normal(size=len(design))
        return scipy.linalg.solve(design.T @ design, design.T @ response).tobytes()

    return task


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    root = Path(pa.__file__).parents[1]
    return subprocess.Popen(command, cwd=root, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "Gave up waiting."
        time.sleep(0.02)


class TestRunAll:
    @pytest.mark.parametrize("n_jobs", [None, 1, 2, np.int64(2)])
    def test_results_keep_their_order(self, n_jobs):
        def square(n):
            time.sleep(0.05 * (n == 0))
            return n * n

        assert run_all(square, range(50), n_jobs=n_jobs) == [n * n for n in range(50)]
        assert run_all(square, [], n_jobs=n_jobs) == []

    def test_results_are_the_same_to_the_bit(self):
        task = regression_task()
        with threadpool_limits(2):
            assert run_all(task, range(8)) == run_all(task, range(8), n_jobs=2)

    def test_work_stays_here_unless_workers_are_asked_for(self):
        assert process_ids() == process_ids(n_jobs=1) == {os.getpid()}
        assert os.getpid() not in process_ids(n_jobs=2)

    def test_a_joblib_context_is_only_the_default(self):
        with joblib.parallel_config(n_jobs=2):
            assert os.getpid() not in process_ids()
            assert process_ids(n_jobs=1) == {os.getpid()}

    def test_a_backend_without_generators_works(self):
        class ListsOnly(joblib.parallel.ThreadingBackend):
            supports_return_generator = False

        with joblib.parallel_config(backend=ListsOnly(nesting_level=0), n_jobs=2):
            assert run_all(abs, [-1, -2, -3]) == [1, 2, 3]

    def test_large_arrays_arrive_as_plain_arrays(self):
        large = np.zeros(300_000)
        assert run_all(lambda _: type(large), range(2), n_jobs=2) == [np.ndarray] * 2

    @pytest.mark.parametrize("n_jobs", [1, 2])
    def test_a_nested_call_is_serial_and_silent(self, n_jobs, capfd):
        def outer(_):
            inner = run_all(lambda _: os.getpid(), range(3), n_jobs=2, progress=True)
            return set(inner) == {os.getpid()}

        assert run_all(outer, range(2), n_jobs=n_jobs) == [True, True]
        assert capfd.readouterr().err == ""

    @pytest.mark.parametrize("n_jobs", [0, 1.5, 2.0, "2", True])
    def test_a_bad_number_of_workers_is_refused(self, n_jobs):
        with pytest.raises(pa.FormulaError, match=f"n_jobs={n_jobs!r}"):
            run_all(abs, [], n_jobs=n_jobs)

    def test_quick_serial_work_imports_neither_joblib_nor_tqdm(self):
        child = python(
            "import sys; from pickanystats.parallel import run_all\n"
            "sys.stderr.isatty = lambda: True\n"
            "run_all(abs, [1, 2]); run_all(abs, [1, 2], n_jobs=1)\n"
            "sys.exit(' '.join({'joblib', 'tqdm'} & set(sys.modules)) or 0)"
        )
        assert (child.communicate()[1], child.returncode) == ("", 0)

    @pytest.mark.parametrize("n_jobs", [1, 2])
    def test_an_error_reaches_the_caller(self, n_jobs):
        with pytest.raises(ZeroDivisionError):
            run_all(lambda n: 1 / n, [1, 0, 2], n_jobs=n_jobs)
        assert not parallel._inside_task.get()


class TestBlas:
    @pytest.fixture(autouse=True)
    def two_threads(self):
        limit = threadpool_limits(2)
        with threadpool_limits(None):  # The end of a block lets other threads set limits.
            pass
        yield
        limit.restore_original_limits()

    def test_the_limit_holds_to_the_outermost_exit(self):
        with pytest.raises(KeyError), single_threaded_blas():
            with single_threaded_blas():
                assert blas_threads() == {1}
            assert blas_threads() == {1}
            raise KeyError
        assert blas_threads() == {2}

    def test_the_limit_outlasts_the_thread_that_set_it(self):
        with ThreadPoolExecutor(1) as other_thread:
            for _ in range(2):
                block = single_threaded_blas()
                other_thread.submit(block.__enter__).result()
                assert other_thread.submit(blas_threads).result() == {1}
                with single_threaded_blas():
                    other_thread.submit(block.__exit__, None, None, None).result()
                    assert blas_threads() == {1}
                assert blas_threads() == {2}

    @pytest.mark.parametrize("n_jobs", [1, 2])
    def test_tasks_have_one_thread(self, n_jobs):
        def task(_):
            return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

        with joblib.parallel_config(backend="loky", inner_max_num_threads=2):
            assert run_all(task, range(2), n_jobs=n_jobs) == [{1}, {1}]


class TestProgress:
    @pytest.fixture
    def drawn(self, monkeypatch):
        """Return what a bar writes over ten steps of so many seconds each."""

        def draw(progress, seconds, terminal):
            stream, clock = io.StringIO(), SimpleNamespace(now=0.0)
            stream.isatty = lambda: terminal
            monkeypatch.setattr(sys, "stderr", stream)
            monkeypatch.setattr(parallel, "monotonic", lambda: clock.now)
            with progress_bar(10, "Fitting", progress) as bar:
                for _ in range(10):
                    clock.now += seconds
                    bar.update()
            return stream.getvalue()

        return draw

    @pytest.mark.parametrize(
        ("progress", "seconds", "terminal", "shown"),
        [
            (None, 1, True, True),
            (None, 0.1, True, False),
            (None, 1, False, False),
            (True, 0, False, True),
            (False, 1, True, False),
        ],
    )
    def test_when_a_bar_shows(self, drawn, progress, seconds, terminal, shown):
        text = drawn(progress, seconds, terminal)
        assert "Fitting" in text if shown else text == ""

    def test_a_late_bar_counts_earlier_steps_and_is_erased(self, drawn):
        text = drawn(None, 0.5, True)
        assert "4/10" in text.split("\r")[1]
        assert "\n" not in text
        assert text.endswith(" \r")

    def test_a_bar_shows_during_one_long_step(self, monkeypatch):
        stream, written = io.StringIO(), threading.Event()
        stream.isatty, stream.flush = lambda: True, lambda: stream.getvalue() and written.set()
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(parallel, "_QUIET_SECONDS", 0.01)
        with progress_bar(1, "rank", None):
            assert written.wait(60)
        assert "rank" in stream.getvalue()

    def test_a_notebook_gets_a_bar(self, drawn, monkeypatch):
        shell = SimpleNamespace(kernel=object())
        monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
        monkeypatch.setattr(parallel, "find_spec", lambda name: None)
        assert "Fitting" in drawn(None, 1, False)

    def test_a_task_gets_no_bar_of_its_own(self, drawn):
        assert run_all(lambda _: drawn(None, 1, True), [0], progress=False) == [""]

    def test_run_all_draws_its_label_and_total(self, capsys):
        run_all(abs, range(7), progress=True, label="Starts")
        text = capsys.readouterr().err
        assert "Starts" in text
        assert "0/7" in text

    def test_a_bad_choice_is_refused(self):
        with pytest.raises(pa.FormulaError, match="progress='no'"):
            run_all(abs, [], progress="no")


INTERRUPTED = """
import os, pathlib, signal, sys, time
from pickanystats.parallel import run_all

def task(folder):
    pathlib.Path(folder, str(os.getpid())).touch()
    time.sleep(600)

# A test run in the background hands down an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    run_all(task, [sys.argv[1]] * 20, n_jobs=2)
except KeyboardInterrupt:
    print("stopped", file=sys.stderr, flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(os.name != "posix", reason="Needs process groups.")
@pytest.mark.parametrize("to_workers_too", [True, False], ids=["terminal", "notebook"])
def test_ctrl_c_stops_the_workers(tmp_path, to_workers_too):
    psutil = pytest.importorskip("psutil")
    with python(INTERRUPTED, tmp_path, stdin=subprocess.PIPE, start_new_session=True) as child:
        try:
            wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
            (os.killpg if to_workers_too else os.kill)(child.pid, signal.SIGINT)
            assert child.stderr.readline() == "stopped\n"
            # The caller lives on, so it is not its exit that ends the workers.
            workers = [int(path.name) for path in tmp_path.iterdir()]
            wait_until(lambda: not any(map(psutil.pid_exists, workers)))
            # Not required to be empty: at exit, joblib may warn of a killed worker's semaphore.
            assert "Traceback" not in child.communicate()[1]
            assert child.returncode == 0
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)


class TestDask:
    @pytest.fixture(scope="class")
    @classmethod
    def client(cls):
        distributed = pytest.importorskip("distributed")
        with (
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # Even without a dashboard, the scheduler serves its health checks somewhere.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            ) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client

    def test_a_cluster_gives_the_serial_results(self, client):
        task = regression_task()
        with joblib.parallel_config(backend="dask"):
            assert process_ids() <= set(client.run(os.getpid).values())
            on_cluster = run_all(task, range(12))
        assert on_cluster == run_all(task, range(12))

    def test_arrays_arrive_aligned(self, client):
        held = np.ones(100_001)

        def task(given):
            return held.flags.aligned and given.flags.aligned

        with joblib.parallel_config(backend="dask"):
            assert all(run_all(task, [np.ones(100_001 + n) for n in range(4)]))

    def test_the_work_outlives_a_worker(self, client, tmp_path):
        regress, grave, caller = regression_task(), tmp_path / "died", os.getpid()

        def task(seed):
            if seed == 5 and not grave.exists() and os.getpid() != caller:
                grave.touch()
                os._exit(1)
            return regress(seed)

        with joblib.parallel_config(backend="dask"):
            results = run_all(task, range(12))
        assert grave.exists()
        assert results == run_all(regress, range(12))
