"""The report of an inspection: one description, shown on the screen, in print and as a PDF."""


def __getattr__(name: str) -> object:
    """`bp` is loaded when it is asked for, so that the PDF's process starts without Flask."""
    if name != "bp":
        raise AttributeError(name)
    from web_ui.report.views import bp

    return bp
