def texts(manifest):
    return {}


def compile_in(folder, manifest):
    pass
