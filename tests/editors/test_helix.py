"""Real Helix, with the set-up that docs/editors.md gives."""

import re
from contextlib import contextmanager

from tests.editors.setups import documented, program
from tests.editors.terminal import terminal, write_count, write_model


@contextmanager
def helix(home, change=lambda settings: settings):
    languages, config = map(change, documented("toml"))
    (highlights,) = documented("scheme")
    queries = home / "helix" / "runtime" / "queries" / "sgcl"
    queries.mkdir(parents=True)
    (queries / "highlights.scm").write_text(highlights)
    (home / "helix" / "languages.toml").write_text(languages)
    (home / "helix" / "config.toml").write_text(config)
    with terminal(home, "env", "COLORTERM=truecolor", program("hx"), write_model(home)) as editor:
        editor.shows("return X;")
        editor.workers()
        yield editor


def choose(editor, title):
    """The first entry of the menu of code actions."""

    def has_menu():
        screen = editor.screen()
        if "No configured language server" in screen:  # it has not yet answered `initialize`
            editor.press("Space", "a")
        return title in screen

    editor.press("Space", "a")
    editor.until(has_menu, title)
    editor.press("Enter")


def test_a_run_an_edit_below_a_hint_new_data_and_cancelling(tmp_path):
    with helix(tmp_path) as editor:
        assert len({editor.colour_of(word) for word in ("observe", "Binomial", "0.2", "X ~")}) == 4
        choose(editor, "Run exact inference")
        editor.shows_mean(9)
        editor.shows("X: 9 ± 2.828, log evidence")
        editor.press("3", "G", "f", "0", r"\;", "r", "9")
        editor.shows_mean(18)
        write_count(tmp_path, 3)
        editor.shows_mean(20)

        editor.freeze_workers()
        choose(editor, "Run exact inference")
        editor.shows("Exact inference.*model.sgcl")
        choose(editor, "Cancel the run")
        editor.sees_a_worker_end()


def test_the_reason_for_no_result_stays_in_sight(tmp_path):
    with helix(tmp_path) as editor:
        editor.press("3", "G", "f", "2", r"\;", "r", "0")
        editor.shows(r"Binomial\(X, 0.0\)")
        choose(editor, "Run exact inference")
        editor.shows("No result. This observation has probability 0")
        editor.until(lambda: "Exact inference" not in editor.screen(), "the progress end")
        assert "No result." in editor.screen()


def test_with_inlay_hints_the_user_is_told_when_they_are_old(tmp_path):
    def with_inlay_hints(settings):
        settings = settings.replace("hintsAsDiagnostics = true", "hintsAsDiagnostics = false")
        return settings.replace("[editor.lsp]", "[editor.lsp]\ndisplay-inlay-hints = true")

    with helix(tmp_path, with_inlay_hints) as editor:
        choose(editor, "Run exact inference")
        editor.shows("X: 9 ± 2.828, log evidence")
        editor.press("3", "G", "f", "0", r"\;", "r", "9")
        editor.shows_mean(18)
        write_count(tmp_path, 3)
        editor.shows(r"Poisson\(10\); +18 ± 2.828 +The hints from here on may be old")
        editor.press("r", "8")
        editor.shows_mean(19)
        editor.until(lambda: not re.search("may be old", editor.screen()), "the warning go")
