from ibm.runner import progress


def test_a_log_gets_plain_lines_until_all_runs_are_done(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    display = progress.for_command_line()
    display.start(1000, 2000)
    for _ in range(2):
        display.advance(500)
    display.close()
    out, error = capsys.readouterr()
    [line] = error.splitlines()
    assert not out and line.startswith("1,500 of 2,000 runs in ") and line.endswith(" left")
