"""No everyday program may destroy a fork: out of a mount, into one or between two, as root or as a user."""

import contextlib
import os
import shutil
from pathlib import Path

import encode
from harness import FORKED, NOBODY, MountCase, noise

# A fork that fits in an attribute on ext4, one that does not, and one that is too large to be an attribute at all.
FILES = {"Plain": (noise(700), b""), "Small": (noise(10), noise(900)), "Large": (noise(3000), noise(9000)),
         "Huge": (b"", noise(70000))}
FORKED_FILES = {name: file for name, file in FILES.items() if file[1]}
FINDER = b"APPLMINE".ljust(32, b"\0")
USERS = sorted({False, os.geteuid() == 0})
# What `a` and `b` are: a disk with this file system, or a folder of the host.
ROUTES = OUT, IN, BETWEEN = ("mfs", None), (None, "prodos"), ("prodos", "hfs")
GIT = "git --git-dir=home/repo -c user.name=Test -c user.email=test@example.invalid"


def pairs(folder):
    """The data and the fork of each file of which either half is listed."""
    listed = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    forks = {name[2:]: encode.applefile_entries(content).get(2, b"")
             for name, content in listed.items() if name.startswith("._")}
    return {name: (listed.get(name), forks.get(name, b"")) for name in {each.removeprefix("._") for each in listed}}


def rescued(image):
    files = [encode.applefile_entries(path.read_bytes()) for path in Path(f"{image}-rescued").rglob("*")
             if path.is_file()]
    return [(entries.get(1, b""), entries[2]) for entries in files]


class ProgramCase(MountCase):
    images = {}

    def setUp(self):
        super().setUp()
        self.environment = f"export HOME={self.folder}/home GIO_USE_VFS=local; mkdir home"

    def disk(self, filesystem, image, files):
        key = (filesystem, *files)
        if key not in self.images:
            self.create(filesystem, image, "400K")
            for name, (data, fork) in files.items():
                self.put(name, encode.applefile({1: data, 9: FINDER, 2: fork}, single=True) if fork else data,
                         image=image)
            self.images[key] = Path(image).read_bytes()
        Path(image).write_bytes(self.images[key])
        return image

    def place(self, at, filesystem, files, as_user):
        if filesystem:
            return self.mounted(self.disk(filesystem, f"{at}.img", files), at=at, for_user=as_user)
        os.mkdir(at)
        for name, (data, fork) in files.items():
            Path(at, name).write_bytes(data)
            if fork:
                Path(at, f"._{name}").write_bytes(encode.applefile({9: FINDER, 2: fork}))
        for path in [at, *Path(at).iterdir()] if as_user else []:
            os.chown(path, NOBODY, NOBODY)
        return contextlib.nullcontext()

    def holds(self, at):
        if not os.path.exists(f"{at}.img"):
            return pairs(at)
        self.sh(f"orchardfs check {at}.img && orchardfs get -r {at}.img / {at}/ --metadata appledouble")
        return pairs(at)

    def assert_same(self, found, wanted):
        self.assertEqual(*({name: [None if fork is None else len(fork) for fork in file]
                            for name, file in files.items()} for files in (found, wanted)))
        self.assertTrue(found == wanted, "the contents differ")

    def attempt(self, command, check, routes=ROUTES):
        """Runs a command on a full `a` and an empty `b`, and then checks them unmounted."""
        for source, target in routes:
            for as_user in USERS:
                with self.subTest(command=command, source=source, target=target, as_user=as_user):
                    for path in Path().iterdir():
                        shutil.rmtree(path) if path.is_dir() else path.unlink()
                    with self.place("a", source, FILES, as_user), self.place("b", target, {}, as_user):
                        self.sh(f"{self.environment}; {command}", as_user=as_user)
                    check()

    def copies(self, command, routes=ROUTES):
        def check():
            self.assert_same(self.holds("b"), FILES)
            self.assertEqual(rescued("a.img") + rescued("b.img"), [])
        self.attempt(command, check, routes)

    def moves(self, command, routes=ROUTES):
        def check():
            self.assert_same(self.holds("b"), FILES)
            self.assert_same(self.holds("a"), {})
        self.attempt(command, check, routes)

    def moves_without_sidecars(self, command, routes=(OUT, BETWEEN)):
        """Each fork must have gone along as an attribute, or have been rescued with its data."""
        def check():
            arrived, saved = self.holds("b"), rescued("a.img")
            self.assert_same(self.holds("a"), {})
            for name, (data, fork) in FILES.items():
                carried = arrived[name][1]
                with contextlib.suppress(OSError):
                    carried = carried or os.getxattr(f"b/{name}", "user.com.apple.ResourceFork")
                self.assertTrue(arrived[name][0] == data, f"the data of {name} is lost")
                self.assertTrue(carried == fork or (data, fork) in saved, f"the fork of {name} is lost")
        self.attempt(command, check, routes)

    def leaves(self, command, wanted):
        def check():
            self.assert_same(self.holds("a"), wanted)
            self.assertEqual(rescued("a.img"), [])
        self.attempt(command, check, [(filesystem, None) for filesystem in FORKED])


class Copying(ProgramCase):
    def test_cp_a_and_rsync_back(self):
        self.need("rsync")
        self.leaves("cp -a a/. b/ && rsync -aX b/ a/", FILES)

    def test_cp_n_in_a_loop(self):
        self.copies('for file in a/._* a/*; do cp -n "$file" b/; done')

    def test_install(self):
        self.copies("install -m 644 -t b a/._* a/*")

    def test_install_over_a_file_replaces_only_its_data(self):
        self.leaves("echo new > new && install -m 644 new a/Large", FILES | {"Large": (b"new\n", FILES["Large"][1])})

    def test_git_checkout(self):
        self.need("git")
        commit = f"{GIT} init -q --template= && {GIT} --work-tree=a add -A && {GIT} --work-tree=a commit -qm Files"
        self.copies(f"{commit} && {GIT} --work-tree=b checkout -qf && echo edit >> b/Large && "
                    f"{GIT} --work-tree=b checkout -q Large")

    def test_gio_copy(self):
        self.need("gio")
        self.copies("gio copy a/._* a/* b/")

    def test_shutil_copytree(self):
        copy = """python3 -ISc 'import shutil; shutil.copytree("a", "b", copy_function=%s, dirs_exist_ok=True)'"""
        self.copies(copy % "shutil.copy2", [IN, BETWEEN])
        # The default, copy2, raises an error when the host has no room for an attribute.
        self.copies(copy % "shutil.copy", [OUT])

    def test_xargs_in_parallel(self):
        self.copies("find a -type f -print0 | xargs -0 -P 4 -n 1 cp -t b")


class Moving(ProgramCase):
    def test_mv(self):
        self.moves("mv a/* a/._* b/")
        self.moves_without_sidecars("mv a/* b/")

    def test_find_exec_mv(self):
        self.moves(r"find a -type f -exec mv {} b/ \;")

    def test_rclone_move(self):
        self.need("rclone")
        self.moves("rclone --config '' --retries 1 move ./a ./b")

    def test_gio_move(self):
        self.need("gio")
        self.moves("gio move a/* a/._* b/")
        self.moves_without_sidecars("gio move a/* b/")

    def test_shutil_move(self):
        move = """python3 -ISc 'import shutil, sys; [shutil.move(path, "b", %s) for path in sys.argv[1:]]'"""
        self.moves(move % "shutil.copy2" + " a/* a/._*", [IN, BETWEEN])
        self.moves(move % "shutil.copy" + " a/* a/._*", [OUT])
        self.moves_without_sidecars(move % "shutil.copy2" + " a/*", [BETWEEN])

    def test_xargs_in_parallel(self):
        self.moves(r"printf '%s\0' a/* a/._* | xargs -0 -P 4 -n 1 mv -t b")


class Removing(ProgramCase):
    def test_find_delete_of_sidecars_rescues_their_files(self):
        def check():
            self.assert_same(self.holds("a"), {name: (data, b"") for name, (data, _) in FILES.items()})
            self.assertTrue(sorted(rescued("a.img")) == sorted(FORKED_FILES.values()), "a fork is lost")
        self.attempt("find a -name '._*' -delete", check, [(filesystem, None) for filesystem in FORKED])

    def test_find_delete_of_everything_rescues_nothing(self):
        self.leaves("find a -type f -delete", {})


class Driver(ProgramCase):
    def test_an_ordinary_user_can_start_it(self):
        self.need("unshare", "setpriv")
        os.chmod(self.disk("mfs", "a.img", FILES), 0o666)
        shutil.copy(shutil.which("orchardfs"), ".")
        Path("session").write_text("""mkdir a b && ./orchardfs a.img a
            trap 'fusermount3 -uzq a || true' EXIT
            cp a/Small a/._Small b/ && mv a/Large b/ && rm a/Small && cp b/._Small a/ && cp b/Small a/
            ./orchardfs unmount a""")
        command = "bash -e session"
        if os.geteuid() == 0:
            # /dev/fuse may be root's alone. A node for everyone stands in for it, in this namespace only.
            command = f"""mkdir dev && unshare -m bash -ec 'mount -t tmpfs none dev && cp -a /dev/fuse dev/
                chmod 666 dev/fuse && mount --bind dev/fuse /dev/fuse
                setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups {command}'"""
        self.assertIn("a.img-rescued", self.sh(command))
        self.assert_same(self.holds("a"), {name: file for name, file in FILES.items() if name != "Large"})
        self.assertTrue(rescued("a.img") == [FILES["Large"]])
        self.assertEqual(os.stat("a.img-rescued").st_uid, os.geteuid() or NOBODY)

    def killed_after(self, filesystem, command):
        """Returns the files of a volume that must be clean, and writable again."""
        with self.mounted(self.disk(filesystem, "disk.img", FILES)):
            self.sh(command)
            self.driver.kill()
        self.sh("echo | orchardfs put disk.img - After && orchardfs rm disk.img After && test ! -e disk.img-journal")
        return {name: file[:2] for name, file in self.contents(keys=[]).items()}

    def test_a_kill_between_a_sidecar_and_its_file(self):
        Path("sidecar").write_bytes(encode.applefile({9: FINDER, 2: noise(5000)}))
        for filesystem in FORKED:
            self.assert_same(self.killed_after(filesystem, "cp sidecar m/._New && test ! -e m/New"),
                             FILES | {"New": (b"", noise(5000))})
            with self.mounted():
                self.sh("test -e m/New")

    def test_a_kill_between_a_removal_and_its_rescue(self):
        for filesystem in FORKED:
            self.assert_same(self.killed_after(filesystem, "mv m/Large out && rm m/._Huge"),
                             {"Plain": FILES["Plain"], "Small": FILES["Small"], "Huge": (b"", b"")})
