"""Real Emacs, with the set-up that docs/editors.md gives."""

from contextlib import contextmanager

from tests.editors.setups import documented, program
from tests.editors.terminal import terminal, write_count, write_model

# Half a second after an edit, Emacs asks again for all hints below it. This gets that over with.
# Eglot holds the request back until it has sent the edit, so that goes first.
SETTLE = (
    "(progn (eglot--signal-textDocument/didChange)"
    " (jit-lock-context-fontify) (jit-lock-fontify-now) (accept-process-output nil 0.1)"
    " (while (> (jsonrpc-continuation-count (eglot-current-server)) 0)"
    ' (accept-process-output nil 0.1)) (upcase "settled"))'
)


@contextmanager
def emacs(home, change=lambda setup: setup):
    (setup,) = documented("elisp")
    (home / "init.el").write_text(change(setup))
    quiet = "(setq native-comp-jit-compilation nil)"
    options = ("-Q", "-nw", "--eval", quiet, "--load", home / "init.el", write_model(home))
    with terminal(home, program("emacs"), *options) as editor:
        editor.shows("Connected! Server")
        yield editor


def observe_nine_more(editor):
    editor.press("M-<", "C-s", "+ 0", "Enter", "BSpace", "9")


def test_a_run_an_edit_below_a_hint_new_data_and_cancelling(tmp_path):
    with emacs(tmp_path) as editor:
        assert len({editor.colour_of(word) for word in ("observe", "Binomial", "X ~")}) == 3
        editor.press("M-x", "sgcl-run", "Enter")
        editor.shows_mean(9)
        observe_nine_more(editor)
        editor.shows_mean(18)
        write_count(tmp_path, 3)
        editor.shows_mean(20)

        editor.freeze_workers()
        editor.press("M-x", "sgcl-run", "Enter")
        editor.shows(r"eglot:.*/0%")
        editor.press("M-x", "sgcl-cancel", "Enter")
        editor.sees_a_worker_end()


def test_a_mistake_takes_away_the_hints_above_it_too(tmp_path):
    with emacs(tmp_path) as editor:
        editor.press("M-x", "sgcl-run", "Enter")
        editor.shows_mean(9)
        editor.press("M->", "X ~")
        editor.until(lambda: "±" not in editor.screen(), "the hints go")


def test_plain_eglot_is_told_that_the_hints_above_an_edit_are_old(tmp_path):
    with emacs(
        tmp_path, lambda setup: setup.replace("sgcl-mode sgcl-server", "sgcl-mode")
    ) as editor:
        editor.press("M-x", "sgcl-run", "Enter")
        editor.shows("X: 9 ± 2.828")
        editor.press("M-<", "Space")
        editor.shows_mean(9)
        editor.press("M-:", SETTLE, "Enter")
        editor.shows("SETTLED")
        observe_nine_more(editor)
        editor.shows(r"Poisson\(10\); +9 ±", "return X; +18 ±", r"Flymake\[0 1")
        editor.press("M-x", "flymake-goto-prev-error", "Enter")
        editor.shows("may be old")
