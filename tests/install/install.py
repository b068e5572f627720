"""The installed product, outside the checkout: from a clone, and from the Debian package."""

import os
import shutil
import subprocess
from pathlib import Path

import encode
from formats import binary2, binhex, compact_pro, stuffit
from harness import PROJECT, MountCase

BUILD = Path(shutil.which("orchardfs")).parent


class Installed(MountCase):
    def setUp(self):
        super().setUp()
        shutil.copy(PROJECT / "fixtures/prodos.po", "disk.po")
        os.mkdir("m")
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", f"{self.folder}/m"])

    def install(self):
        self.sh(f"DESTDIR=$PWD/root cmake --install {BUILD} --prefix /usr")
        return Path("root/usr").resolve()

    def expect_mounts(self, prefix):
        said = self.sh(f"{prefix}/sbin/mount.orchardfs disk.po m -n -o rw,user,noauto,nofail,convert && cat m/STARTUP"
                       f" && {prefix}/bin/orchardfs unmount m")
        self.assertIn("10 HOME", said)

    def test_a_clone_builds_installs_and_mounts(self):
        self.need("git")
        if not (PROJECT / ".git").exists():
            self.skipTest("this is not a git checkout")
        self.sh(f"""git -c safe.directory='*' clone -q file://{PROJECT} clone
            cmake -S clone -B clone/build -DCMAKE_INSTALL_PREFIX=$PWD/prefix -DCMAKE_BUILD_TYPE=None
            cmake --build clone/build -j$(nproc); cmake --install clone/build; rm -rf clone""")
        self.expect_mounts("prefix")

    def test_the_package_has_its_dependencies_and_mounts(self):
        self.need("dpkg-deb", "dpkg-shlibdeps")
        self.sh(f"cpack --config {BUILD}/CPackConfig.cmake -B . && dpkg-deb -x orchardfs_*.deb root")
        depends = self.sh("dpkg-deb -f orchardfs_*.deb Depends")
        for package in ("fuse3,", "libfuse3", "libjansson", "libmd", "libutf8proc", "zlib1g"):
            self.assertIn(package, depends + ",")
        self.assertTrue(Path("root/usr/share/man/man1/orchardfs.1.gz").exists())
        self.assertRegex(self.sh("zcat root/usr/share/doc/orchardfs/changelog.gz"), r"(?s)^orchardfs \(.*\n -- .* <.*@.*>  ")
        self.assertIn("ldconfig", self.sh("dpkg-deb -I orchardfs_*.deb triggers"))
        self.expect_mounts("root/usr")

    def test_mount_and_fstab_find_the_helper(self):
        self.need_root()
        prefix = self.install()
        Path("fstab").write_text(f"{self.folder}/disk.po {self.folder}/m orchardfs user,noauto,nofail,ro 0 0\n")
        # In a mount namespace of its own, /sbin can be covered without touching the machine.
        said = self.sh(f"""mkdir sbin; ln -s {prefix}/bin/orchardfs sbin/mount.orchardfs
            unshare -m sh -ec 'mount --bind sbin /sbin
                mount -t orchardfs disk.po m; ls m; umount m; mount -T fstab {self.folder}/m; ls m; umount m'""")
        self.assertEqual(said.count("STARTUP"), 2)

    def test_the_example_builds_in_each_way(self):
        prefix = self.install()
        libdir = next(prefix.rglob("liborchardfs.so")).parent
        shutil.copy(PROJECT / "docs/example.c", ".")
        Path("CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.18)
            project(example C)
            find_package(orchardfs 0.1 REQUIRED)
            foreach(kind shared static)
              add_executable(${kind} example.c)
              target_link_libraries(${kind} orchardfs::${kind})
            endforeach()""")
        said = self.sh(f"""cc -Wall -Werror example.c $(PKG_CONFIG_PATH={libdir}/pkgconfig pkg-config --cflags --libs orchardfs)
            cmake -B b -DCMAKE_PREFIX_PATH={prefix}; cmake --build b
            for program in ./a.out b/shared b/static; do LD_LIBRARY_PATH={libdir} $program disk.po; done""")
        self.assertEqual(said.count("Greeting: 6 bytes"), 3)

    def test_the_libraries_export_the_list_and_need_no_fuse(self):
        wanted = (PROJECT / "tests/install/exported-symbols.txt").read_text().split()
        for listing in ("nm -D --defined-only liborchardfs.so", "nm -g --defined-only liborchardfs.a"):
            self.assertEqual(self.sh(f"cd {BUILD}; {listing} | awk 'NF == 3 {{print $3}}'").split(), wanted)
        dynamic = self.sh(f"readelf -d {BUILD}/liborchardfs.so")
        self.assertIn("[liborchardfs.so.0]", dynamic)
        self.assertNotIn("fuse", dynamic)

    def test_a_file_manager_knows_an_image_by_its_content(self):
        self.need("gio", "update-mime-database")
        prefix = self.install()
        self.sh(f"update-mime-database {prefix}/share/mime")
        handled = Path(f"{prefix}/share/applications/orchardfs.desktop").read_text()
        for kind, content in (("apple2-disk-image", self.create("prodos").read_bytes()),
                              ("macintosh-mfs-disk-image", self.create("hfs").read_bytes()),
                              ("macintosh-mfs-disk-image", b"\1\1\3\x20" + bytes(300)),
                              ("shrinkit", b"N\xf5F\xe9l\xe5" + bytes(300)),
                              ("shrinkit", b"\nGL".ljust(128, b"\0") + b"N\xf5F\xe9l\xe5" + bytes(300))):
            Path("nameless").write_bytes(content)
            said = self.sh(f"XDG_DATA_DIRS={prefix}/share gio info -a standard::content-type nameless")
            self.assertIn(f"application/x-{kind}", said)
            self.assertIn(f"application/x-{kind};", handled)

    def test_a_file_manager_offers_to_open_archives_and_drives(self):
        self.need("gio", "update-mime-database")
        prefix = self.install()
        self.sh(f"update-mime-database {prefix}/share/mime; orchardfs create drive.hda --name D --size 2M")
        handled = Path(f"{prefix}/share/applications/orchardfs.desktop").read_text()
        for name, content, kind in (("a.hda", Path("drive.hda").read_bytes(), "x-macintosh-mfs-disk-image"),
                                    ("drive", Path("drive.hda").read_bytes(), "x-macintosh-mfs-disk-image"),
                                    ("a.img", self.create("hfs").read_bytes(), "x-macintosh-mfs-disk-image"),
                                    ("a.sit", stuffit.classic({b"A": stuffit.File(b"a")}), "x-stuffit"),
                                    ("a.cpt", compact_pro.archive({b"A": compact_pro.file(b"a")}), "mac-compactpro"),
                                    ("a.hqx", binhex.binhex(b"a"), "mac-binhex40"),
                                    ("a.as", encode.applefile({1: b"a"}, single=True), "x-applesingle"),
                                    ("nameless", binary2.archive(binary2.member(b"A", b"a")), "x-binary-ii"),
                                    ("other.img", bytes(4096), None)):
            Path(name).write_bytes(content)
            said = self.sh(f"XDG_DATA_DIRS={prefix}/share:/usr/share gio info -a standard::content-type {name}")
            found = said.split()[-1]
            self.assertEqual(found if f"{found};" in handled else None, kind and f"application/{kind}", name)

    def test_opening_an_image_mounts_it_read_only_and_shows_it(self):
        self.need("desktop-file-validate", "update-mime-database")
        prefix = self.install()
        self.sh(f"desktop-file-validate {prefix}/share/applications/*.desktop")
        self.sh(f"update-mime-database {prefix}/share/mime && test -e {prefix}/share/mime/application/x-apple2-disk-image.xml")
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", f"{self.folder}/orchardfs/disk.po"])
        said = self.sh(f"""printf '#!/bin/sh\\nfindmnt -no TARGET,OPTIONS "$1"' > xdg-open; chmod +x xdg-open
            export PATH=$PWD:{prefix}/bin:$PATH XDG_RUNTIME_DIR=$PWD; orchardfs-open disk.po; orchardfs-open disk.po""")
        self.assertEqual(said.count("/orchardfs/disk.po ro,"), 2)

    def test_the_other_shells_complete(self):
        self.need("fish", "zsh")
        share = self.install() / "share"
        said = self.sh(f"""zsh -n {share}/zsh/vendor-completions/_orchardfs
            HOME=$PWD fish -c 'source {share}/fish/*/orchardfs.fish; complete -C "orchardfs cata"; complete -C "orchardfs put --fi"'""")
        self.assertRegex(said, r"catalog\t.*\n--fit-names\t")

    def test_the_values_of_options_complete(self):
        self.need("fish")
        completions = PROJECT / "src/share/completions"
        for line, wanted in (("ls --encoding jap", "japanese"), ("create --map cf", "cffa"), ("info --map --js", "--json")):
            said = self.sh(f""". {completions}/orchardfs.bash; COMP_WORDS=(orchardfs {line}); COMP_CWORD=3
                _orchardfs; echo ${{COMPREPLY[@]}}
                HOME=$PWD fish -c 'source {completions}/orchardfs.fish; complete -C "orchardfs {line}"' | cut -f1""")
            self.assertEqual(said.split(), [wanted, wanted])
