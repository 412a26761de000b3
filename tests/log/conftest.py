import pytest

from tests.log.workers import Worker


@pytest.fixture
def launch(kafka_log, tmp_path, monkeypatch):
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    workers = []

    def launch(stream="a", **settings):
        workers.append(Worker(f"echo-{len(workers)}", tmp_path, kafka_log, stream, **settings))
        return workers[-1].launch()

    yield launch
    for worker in workers:
        worker.kill()
