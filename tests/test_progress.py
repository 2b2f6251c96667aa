import itertools

from probecast import progress


def test_only_a_slow_loop_is_reported_and_only_inside_the_context(monkeypatch):
    reports, clock = [], itertools.count(0, 0.2)
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    with progress.reporting_to(lambda *report: reports.append(report)):
        assert list(progress.counted("Quick", "ab")) == ["a", "b"]
        assert list(progress.counted("Slow", "abcd")) == ["a", "b", "c", "d"]
    list(progress.counted("Outside", "abcd"))
    assert reports == [("Slow", 3, 4), ("Slow", 4, 4)]


def test_a_step_is_announced_once_the_job_has_taken_a_while(monkeypatch):
    reports, clock = [], itertools.count(0, 0.3)
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    with progress.reporting_to(lambda *report: reports.append(report)):
        progress.announce("Early")
        progress.announce("Late")
    assert reports == [("Late", 0, 1)]
