# nooelint: oelint.var.mandatoryvar.HOMEPAGE,oelint.var.suggestedvar.BUGTRACKER,oelint.var.bbclassextend
# The project has no web site, and a capture service has no native variant.
SUMMARY = "Live picture quality probe for TV receivers"
DESCRIPTION = "Measures ITU-T J.147 markers and ITU-R BT.1907 MOS on captured video, and reports over MQTT and a serial console."
SECTION = "multimedia"
LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://LICENSE;md5=50885bdc3581198fc26dec7e0ab6171e"
CVE_PRODUCT = "vqprobe"

DEPENDS += "python3-cython-native"

# The source is the checkout that holds this layer, less host_tools. Each release has S at its own ${BP}.
# nooelint: oelint.vars.fileextrapaths,oelint.vars.outofcontext
FILESEXTRAPATHS:prepend := "${THISDIR}/../../..:"
SRC_URI = "\
    file://LICENSE;subdir=${BP} \
    file://README.md;subdir=${BP} \
    file://cy_kernels;subdir=${BP} \
    file://probe;subdir=${BP} \
    file://pyproject.toml;subdir=${BP} \
    file://run-ptest \
    file://setup.py;subdir=${BP} \
    file://tests;subdir=${BP} \
    file://vqprobe.init;subdir=${BP} \
    file://vqprobe.service;subdir=${BP} \
"

inherit ptest python_setuptools_build_meta systemd update-rc.d useradd

# The serial console's port, such as ttyS1. Empty leaves the console off.
VQPROBE_CONSOLE ?= ""

# Either decoder lets the probe read streams and compressed files. FFmpeg needs LICENSE_FLAGS_ACCEPTED.
PACKAGECONFIG ??= ""
PACKAGECONFIG[ffmpeg] = ",,,ffmpeg"
PACKAGECONFIG[gstreamer] = ",,,gstreamer1.0 gstreamer1.0-plugins-bad-meta gstreamer1.0-plugins-base-meta gstreamer1.0-plugins-good-meta"

USERADD_PACKAGES = "${PN}"
USERADD_PARAM:${PN} = "--system --user-group --groups dialout,video --no-create-home --home-dir ${localstatedir}/lib/vqprobe --shell ${base_sbindir}/nologin vqprobe"

SYSTEMD_SERVICE:${PN} = "vqprobe.service"
INITSCRIPT_NAME = "vqprobe"
INITSCRIPT_PARAMS = "defaults 90 10"

do_configure:prepend() {
    # A checkout that was built in place holds the workstation's binaries.
    find ${S}/cy_kernels ${S}/probe ${S}/tests \( -name '*.so' -o -name '*.pyc' \) -delete
}

do_install:append() {
    rm ${D}${bindir}/vqhost

    # The console's save command replaces the file by renaming, so the folder is the probe's too.
    install -d -m 0750 -o vqprobe -g vqprobe ${D}${sysconfdir}/vqprobe ${D}${localstatedir}/lib/vqprobe
    install -m 0640 -o vqprobe -g vqprobe ${S}/probe/config/vqprobe.toml ${D}${sysconfdir}/vqprobe/vqprobe.toml
    # Every box made from one image has the same host name.
    sed -i 's|^# device = "[^"]*" *|device = "{host}-{id}"          |' ${D}${sysconfdir}/vqprobe/vqprobe.toml
    install -D -m 0755 ${S}/vqprobe.init ${D}${sysconfdir}/init.d/vqprobe
    install -D -m 0644 ${S}/vqprobe.service ${D}${systemd_system_unitdir}/vqprobe.service

    if [ -n "${VQPROBE_CONSOLE}" ]; then
        # Locks on a serial port are advisory, so a getty there would take half of what is typed.
        if echo "${SERIAL_CONSOLES} " | grep -q ";${VQPROBE_CONSOLE}[; ]"; then
            bbfatal "SERIAL_CONSOLES starts a getty on ${VQPROBE_CONSOLE}, which is VQPROBE_CONSOLE"
        fi
        sed -i 's|^# serial = .*|serial = "/dev/${VQPROBE_CONSOLE}"|' ${D}${sysconfdir}/vqprobe/vqprobe.toml
        if ${@bb.utils.contains('DISTRO_FEATURES', 'systemd', 'true', 'false', d)}; then
            # systemd also starts a getty on any port that the kernel's command line names.
            install -d ${D}${sysconfdir}/systemd/system
            ln -s /dev/null ${D}${sysconfdir}/systemd/system/serial-getty@${VQPROBE_CONSOLE}.service
        fi
    fi
}

do_install_ptest() {
    install -d ${D}${PTEST_PATH}/tests
    install -m 0644 ${S}/pyproject.toml ${D}${PTEST_PATH}
    for part in conftest.py cy_kernels probe samples support; do
        cp -R ${S}/tests/$part ${D}${PTEST_PATH}/tests
    done
    # A module that is all for the host may not even import here.
    grep -rl '^pytestmark = .*pytest.mark.host' ${D}${PTEST_PATH}/tests | xargs rm
}

CONFFILES:${PN} += "${sysconfdir}/vqprobe/vqprobe.toml"

RDEPENDS:${PN} += "\
    python3-core \
    python3-crypt \
    python3-ctypes \
    python3-difflib \
    python3-fcntl \
    python3-io \
    python3-json \
    python3-logging \
    python3-math \
    python3-mmap \
    python3-netclient \
    python3-numbers \
    python3-numpy \
    python3-paho-mqtt \
    python3-pyserial \
    python3-threading \
    python3-tomllib \
    python3-unixadmin \
"

RDEPENDS:${PN}-ptest += "\
    python3-hypothesis \
    python3-modules \
    python3-pytest \
    python3-unittest-automake-output \
"
