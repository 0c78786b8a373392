import multiprocessing
import traceback

import pytest

FORK = multiprocessing.get_context("fork")


def only(*names):
    return pytest.mark.parametrize("server", names, indirect=True)


def together(count, work):
    """What `work(number)` returns in each of `count` forked processes, which start at once.

    None leaves before all are done, so each holds on to its connections as a worker does.
    """
    gate, results = FORK.Barrier(count, timeout=60), FORK.Queue()

    def run(number):
        gate.wait()
        try:
            results.put((number, work(number), None))
        except Exception:
            results.put((number, None, traceback.format_exc()))
        gate.wait()

    processes = [FORK.Process(target=run, args=(number,)) for number in range(count)]
    try:
        for process in processes:
            process.start()
        done = sorted(results.get(timeout=90) for _ in processes)
    finally:
        for process in processes:
            process.kill()
            process.join()
    assert [error for _, _, error in done if error] == []
    return [result for _, result, _ in done]


def add_one(data):
    return {"n": data.get("n", 0) + 1}
