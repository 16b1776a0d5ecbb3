# Shared by the scripts: finds or installs QGIS, and makes throw-away profiles. Source it from bash.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${RIVERKRIGE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/riverkrige}
# QGIS's bindings belong to the distribution's Python, which need not be the first on PATH.
PYTHON=/usr/bin/python3
PACKAGES=(qgis python3-qgis qgis-providers python3-gdal python3-scipy python3-shapely python3-networkx python3-matplotlib)
export QT_QPA_PLATFORM=${QT_QPA_PLATFORM:-offscreen}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    local missing=() package
    if ! command -v apt-get >/dev/null; then
        echo "This script is for Debian and Ubuntu. Elsewhere, install the plugin as the README says." >&2
        exit 1
    fi
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing ${missing[*]}"
    as_root apt-get update -qq || echo "Some package lists could not be updated; trying with the others." >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# environment NAME VENV-OPTION REQUIREMENT...: a virtual environment in the cache, remade when its requirements change.
environment() {
    local folder=$CACHE/$1 option=$2 wanted
    shift 2
    wanted="$($PYTHON -V) $option $*"
    [ "$(cat "$folder/requirements" 2>/dev/null)" = "$wanted" ] && return
    $PYTHON -m venv --clear $option "$folder"
    "$folder/bin/python" -m pip install --quiet "$@"
    echo "$wanted" >"$folder/requirements"
}

# Debian 12's launcher passes an option that qgis_process rejects, so the program behind it is tried first.
qgis_process() {
    "$(type -P qgis_process.bin || type -P qgis_process)" "$@"
}

# A profile that has this checkout as a plugin, and is removed when the script ends.
use_new_profile() {
    QGIS_CUSTOM_CONFIG_PATH=$(mktemp -d)
    export QGIS_CUSTOM_CONFIG_PATH
    trap 'rm -rf "$QGIS_CUSTOM_CONFIG_PATH"' EXIT
    mkdir -p "$QGIS_CUSTOM_CONFIG_PATH/profiles/default/python/plugins"
    ln -s "$ROOT" "$QGIS_CUSTOM_CONFIG_PATH/profiles/default/python/plugins/riverkrige"
    qgis_process plugins enable riverkrige >/dev/null 2>&1
}

# pytest-qgis 3 and later need QGIS 3.34; 2.1 runs on every QGIS 3.
TEST_TOOLS=(pytest==9.2.0 pytest-qgis==2.1.0)

# QGIS with scikit-fda and Dask. It is kept apart because installing them replaces the distribution's scipy.
optional_environment() {
    local pins
    pins=$($PYTHON -B -c "import runpy, sys; print(*runpy.run_path(sys.argv[1])['fda_requirements']())" "$ROOT/core/packages.py")
    read -ra pins <<<"$pins"
    environment optional --system-site-packages "${TEST_TOOLS[@]}" "${pins[@]}" "dask[distributed]"
}
