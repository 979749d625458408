import os


def tune(name, value):
    return type(value)(os.environ.get("T_" + name, value))
