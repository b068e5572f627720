"""Everyday tools must carry types and forks, for an ordinary user as for root."""

import errno
import os
from pathlib import Path

import encode
from harness import FILESYSTEMS, FORKED, MountCase, noise, reads_log

TYPES = ["prodos_type", "prodos_aux_type", "pascal_type", "mac_type", "mac_creator"]
FORK = "user.com.apple.ResourceFork"


class Tools(MountCase):
    def carry(self, command, keys, options="", filesystems=FORKED, only_forked=False):
        for filesystem in filesystems:
            for as_user in {False, os.geteuid() == 0}:
                with self.subTest(filesystem=filesystem, as_user=as_user, options=options):
                    wanted = self.contents(self.populate(filesystem), keys)
                    self.sh("rm -rf out")
                    with self.mounted("from.img", options, for_user=as_user), \
                            self.mounted(self.create(filesystem), options, "n", as_user):
                        self.assertEqual(self.sh(command, as_user=as_user), "")
                    found = self.contents(keys=keys)
                    for files in (found, wanted) if only_forked else ():
                        files.update({path: file[:2] for path, file in files.items() if not file[1]})
                    self.assertEqual(found, wanted)

    def test_cp_a(self):
        self.carry("cp -a m/. n/", None, filesystems=FILESYSTEMS)
        self.carry("cp -a m/. n/", None, "metadata=appledouble")
        self.carry("cp -a m/. n/", None, "metadata=naps")

    def test_the_lock_may_come_before_the_other_attributes(self):
        self.need("rsync")
        for command in ("cp -a m out && cp -a out/. n/", "rsync -aX m/ n/"):
            self.create(image="from.img")
            self.put("GAME", b"x", "--type 0xf8 --aux-type 0x2000", "from.img")
            self.sh("rm -rf out; orchardfs set from.img GAME --lock")
            with self.mounted("from.img", for_user=True), self.mounted(self.create(), at="n", for_user=True):
                self.assertEqual(self.sh(command + " && stat -c %a n/GAME", as_user=True), "444\n")
            self.assertEqual(self.contents(), self.contents("from.img"))

    def test_rsync_of_a_name_whose_temporary_looks_like_a_sidecar(self):
        self.need("rsync")
        with self.mounted(self.create("mfs")):
            self.sh("mkdir in && echo hi > in/_notes && touch in/_empty && rsync -rt in/ m/")
        self.assertEqual(self.contents(keys=[]), {"_notes": (b"hi\n", b"", {}), "_empty": (b"", b"", {})})

    def test_mv_of_both_names_keeps_the_fork(self):
        with self.mounted(self.create()):
            self.sh("echo data > m/A && echo fork > 'm/A#rsrc' && mkdir m/D && mv m/._A m/A m/D/")
        with self.mounted(options="metadata=naps"):
            self.assertEqual(self.sh("mkdir out && mv m/D/* out/ && cat out/* && ls m/D"), "data\nfork\n")

    def test_cp_out_and_back(self):
        self.carry("cp -r m out && cp -r out/. n/", TYPES + ["locked"], only_forked=True)
        self.carry("cp -r m out && cp -r out/. n/", TYPES + ["locked"], "metadata=appledouble", FILESYSTEMS)
        self.carry("cp -r m out && cp -r out/. n/", ["locked"], "metadata=naps")
        self.carry("cp -r m out && cp -r out/. n/", TYPES[:2], "metadata=filename", ["prodos"])

    def test_tar_also_over_what_is_there(self):
        command = "tar cf out -C m . && tar xf out -C n && tar xf out -C n"
        self.carry(command, TYPES + ["modified", "locked"], only_forked=True)
        self.carry(command, None, "metadata=appledouble")
        self.carry(command, ["modified"], "metadata=naps")

    def test_rsync(self):
        self.need("rsync")
        self.carry("rsync -a m/ n/ && rsync -aI m/ n/", TYPES + ["modified", "locked"], only_forked=True)
        self.carry("rsync -a m/ n/", None, "metadata=appledouble")
        self.carry("rsync -a m/ n/", ["modified"], "metadata=naps")

    def test_mv_of_a_folder_out_and_back(self):
        self.carry("cp -a m/. n/ && mv n/Sub out && mv out n/Sub", TYPES, filesystems=["prodos"])

    def test_rm_r(self):
        for options in ("", "metadata=appledouble", "metadata=naps"):
            with self.mounted(self.populate("prodos"), options):
                self.sh("rm -r m/Sub")
            self.assertNotIn("Sub", self.listing("from.img"))

    def test_types_cross_file_systems(self):
        self.create()
        self.put("CODE", b"x", "--type 2 --aux-type 0x1234")
        with self.mounted(), self.mounted(self.create("mfs", "mfs.img"), at="n"), \
                self.mounted(self.create("pascal", "pascal.img"), at="p"):
            self.sh("cp -a m/CODE n/ && cp -a m/CODE p/ && cp -a n/CODE m/BACK")
            self.assertEqual(os.getxattr("n/CODE", "user.com.apple.FinderInfo")[:8], b"p\2\x12\x34pdos")
            self.assertEqual(os.getxattr("p/CODE", "user.pascal.type"), b"code")
            self.assertEqual([os.getxattr("m/BACK", f"user.prodos.{name}") for name in ("aux_type", "storage_type")],
                             [b"0x1234", b"0x01"])

    def test_a_saved_file_keeps_them_through_later_renames(self):
        for save in ("vim -Nes -u NONE -i NONE -c 'set backupskip= backupcopy=no' -c wq m/Doc", "sed -i.bak s/a/b/ m/Doc"):
            self.create("mfs")
            self.put("Doc", encode.applefile({1: b"one\n", 2: b"fork", 9: b"TEXTMINE"}, single=True))
            self.put("Other", b"")
            wanted = self.contents(keys=TYPES)["Doc"]
            with self.mounted():
                self.sh(f"{save} && mv m/Doc m/Doc.txt && mv m/Doc.txt m/Other")
            self.assertEqual(self.contents(keys=TYPES)["Other"], wanted, save)

    def test_one_temporary_name_can_save_several_files(self):
        before = self.contents(self.populate("mfs"), TYPES)
        with self.mounted("from.img") as root:
            for name in ("Plain", "Small.Fork", "Only.Fork"):
                (root / "tmp").write_bytes(before[name][0])
                os.rename(root / "tmp", root / name)
        self.assertEqual(self.contents("from.img", TYPES), before)

    def test_saving_keeps_types_and_fork(self):
        self.need("vim", "nano", "script")
        editors = ["sed -i s/one/two/ m/Doc", "echo two > m/Doc",
                   "vim -Nes -u NONE -i NONE -c 'set backupskip= backupcopy=no' -c s/one/two/ -c wq m/Doc",
                   r"printf '\013two\030' | TERM=vt100 timeout 60 script -qec 'nano -I --saveonexit m/Doc' /dev/null"]
        for filesystem in FORKED:
            for editor in editors:
                self.create(filesystem)
                self.put("Doc", encode.applefile({1: b"one\n", 2: b"fork", 9: b"TEXTMINE"}, single=True))
                wanted = self.contents(keys=TYPES)["Doc"]
                with self.mounted(for_user=True):
                    self.sh(editor, as_user=True)
                self.assertEqual(self.contents(keys=TYPES), {"Doc": (b"two\n", *wanted[1:])}, editor)


class Sidecars(MountCase):
    SIDECAR = encode.applefile({9: b"APPLMINE".ljust(32, b"\0"), 2: b"fork"})

    def test_a_write_to_one_view_shows_in_the_others(self):
        with self.mounted(self.create()) as root:
            self.sh("echo data > m/A && printf one > 'm/A#rsrc'")
            with open(root / "A#rsrc", "rb", 0) as fork:
                self.assertEqual(fork.read(), b"one")
                os.setxattr(root / "A", FORK, noise(3000))
                self.assertEqual((os.pread(fork.fileno(), 9999, 0), os.stat(root / "A").st_blocks), (noise(3000), 9))
            (root / "._A").write_bytes(self.SIDECAR)
            self.assertEqual(os.getxattr(root / "A", FORK), b"fork")
            self.sh("mv m/A m/B && rm m/._B")
            self.assertEqual((os.listdir(root), (root / "B#rsrc").read_bytes()), (["B"], b""))

    def test_a_lone_sidecar_shows_no_file_to_anyone(self):
        with self.mounted(self.create("mfs")) as root:
            (root / "._A").write_bytes(self.SIDECAR)
            self.sh("test ! -e m/A")
            self.assertFalse((root / "A").exists())
            self.assertEqual(os.listdir(root), ["._A"])
            self.assertFalse((root / "A").exists())
        self.assertEqual(self.contents(keys=["mac_type"]), {"A": (b"", b"fork", {"mac_type": "APPL"})})

    def test_cp_a_may_bring_the_fork_as_an_attribute_and_then_the_sidecar(self):
        self.sh("mkdir in && touch in/A && touch in/._A")
        os.setxattr("in/A", FORK, b"fork")
        Path("in/._A").write_bytes(self.SIDECAR)
        with self.mounted(self.create()):
            self.sh("cp -a in m/")
        self.assertEqual(self.contents(keys=["mac_type"]), {"in/A": (b"", b"fork", {"mac_type": "APPL"})})

    @reads_log
    def test_a_bad_sidecar_changes_nothing(self):
        before = self.contents(self.populate("mfs"))
        with self.mounted("from.img") as root:
            for name in ("._Small.Fork", "._New"):
                with self.fails(errno.EINVAL):
                    (root / name).write_bytes(b"not AppleDouble")
            self.sh("echo junk | cat > m/._Only.Fork", 1)
        self.assertEqual(self.contents("from.img"), before)
        self.assertIn("AppleDouble", Path("m.log").read_text())
