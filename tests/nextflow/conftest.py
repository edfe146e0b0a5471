import shutil

import pytest


@pytest.fixture
def nextflow(shell):
    """`nextflow(script, options, parser)` runs a workflow, and gives all it said as `stderr`.

    Under the strict parser, v2, parameters arrive as strings, as they do from Nextflow 25.10.
    """
    if not shutil.which("nextflow"):
        pytest.skip("no nextflow on the PATH; see scripts/nextflow/install")

    def run(script, options, parser, status=0):
        strings = "NXF_DISABLE_PARAMS_TYPE_DETECTION=true" if parser == "v2" else ""
        return shell(
            "NXF_OFFLINE=true NXF_DISABLE_CHECK_LATEST=true NXF_HOME=$PWD/home "
            f"NXF_SYNTAX_PARSER={parser} {strings} "
            f"nextflow run {script} -ansi-log false {options} >&2",
            status=status,
        )

    return run
