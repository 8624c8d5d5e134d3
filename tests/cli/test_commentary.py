"""What a run says while it goes."""

import sys

from factorgrid.cli._commentary import Commentary, announce


def play(tmp_path, logs, steps=False, failed=False):
    commentary = Commentary(steps)
    commentary.on_progress(0, len(logs))
    for number, text in enumerate(logs):
        (tmp_path / "job.log").write_text(text)
        commentary.job_started(number, f"rule{number}", str(tmp_path / "job.log"))
        if failed:
            commentary.on_error("CalledProcessError")
        commentary.job_ended(number, failed)
        commentary.on_progress(number + 1, len(logs))
    commentary.close()


def test_a_pipe_gets_at_most_25_lines_however_much_there_is_to_say(tmp_path, capsys):
    play(tmp_path, [f"done\nwarning: shared\nwarning: number {n}\n" for n in range(40)])
    (tmp_path / "tables").mkdir()
    for name in ("tables/r_squared.csv", "findings.txt", "report.html"):
        (tmp_path / name).write_text("A long finding. " * 20 + "\nAnother.\n" * 30)
    announce(tmp_path, simulated=True, whole=True)
    out, err = capsys.readouterr()
    assert len((err + out).splitlines()) <= 25
    assert err.startswith("warning: shared\nwarning: number 0\nwarning: number 1\n")
    assert "30 more warnings" in err
    assert str(tmp_path / "report.html") in out


def test_a_terminal_gets_one_bar_and_every_warning(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    play(tmp_path, [f"warning: number {n}\n" for n in range(20)])
    err = capsys.readouterr().err
    assert "19 of 20 steps" in err
    assert err.count("\n") == err.count("warning: number") == 20


def test_steps_are_counted_and_the_jobs_speak_for_themselves(tmp_path, capsys):
    play(tmp_path, ["warning: said already\n", ""], steps=True)
    assert capsys.readouterr().err == "step 1 of 2\nstep 2 of 2\n"


def test_a_failure_is_told_once(tmp_path, capsys):
    play(tmp_path, ["began\nerror: Mend\nthe file.\n"], failed=True)
    assert capsys.readouterr().err == "rule0: error: Mend\nthe file.\n"
    play(tmp_path, ["began\n"], failed=True)
    assert capsys.readouterr().err == (
        "rule0: error: it ended early, perhaps out of memory or disk. CalledProcessError\n"
    )
