"""Opens the view in the user's browser, where there is a screen for one."""

import os
import sys
import threading
import webbrowser


def open_in_browser(url: str) -> bool:
    """Whether it tried. With no screen it does not: a text browser would seize the terminal."""
    hints = ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")
    if sys.platform != "darwin" and not any(os.environ.get(name) for name in hints):
        return False
    # Some launchers return only when the browser is closed.
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    return True
