// The shell command with which every module reports the tool's version.
def versions(task) {
    """printf '"%s":\\n    %s: %s\\n' '${task.process}' \$(mgctools --version) > versions.yml"""
}
