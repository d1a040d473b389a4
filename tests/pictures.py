"""Reading the words in a picture."""


def texts(ax, gid=None):
    return [text.get_text() for text in ax.texts if text.get_gid() == gid]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []


def ticks(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def drawn(ax, gid):
    """The number of lines or shapes that carry this id."""
    return sum(len(item.get_paths()) for item in ax.collections if item.get_gid() == gid)
