orchardfs(1)

# NAME

orchardfs - mount and edit Apple II and early Macintosh disk images

# SYNOPSIS

*orchardfs* [*mount*] _IMAGE_ _DIR_ [*-o* _OPTION_,...] [*-f*] [*-d*]

*orchardfs* _COMMAND_ ...

# DESCRIPTION

orchardfs shows a ProDOS, DOS 3.3, DOS 3.2, Apple Pascal, MFS or HFS disk as a
folder. Its commands do the same work without a mount.

It also reads CP/M and RDOS disks, CDs and archives. *FORMATS*, below, has the list.

These words keep one meaning throughout:

image
	A file on your computer, the host, that holds a disk.

container
	The way in which an image stores its disk, such as 2MG or WOZ.

volume
	The files on a disk, or in one partition of it, under one name.

drive
	An image with partitions, such as a hard disk or a memory card.

types
	What a file is: a ProDOS type and aux type, a DOS or Pascal type, or a
	Macintosh type and creator.

fork
	The resource fork, which is the second part of a Macintosh or IIgs file.

sidecar
	The hidden file *.\_NAME*, which carries the fork and the types of *NAME*.

shelf
	A folder or a zip of images, mounted as a whole.

trash
	A folder on the host, where a mount keeps the forks that leave a disk.

# COMMANDS

A command that changes an image does all of its work or none of it, even if it is
interrupted.

A _PATH_ is a path inside the image. It ignores case, may start with a slash,
and leaves out the volume's name.

An _IMAGE_, or a _PATH_ that is only read, may go on through images and archives, as
in *games.zip/hard.po/OLD.SHK/README*. A path that ends at such a file means the
file, unless the command needs a disk. *NAME/* means what it holds. Images nest 8
deep, and a nested one is read-only.

Write a number as *6*, *0x06* or *'$06'*; the quotes keep the dollar from the shell.

These options are shared by several commands:

*--help*
	Describes the command, with an example.

*--version*
	Prints the version of orchardfs.

*--partition* _N_
	Uses one partition of a drive. *info* lists their numbers. Without it, a path
	starts with the volume's folder, as in *1-NAME/FILE*, unless there is only one.

*--fs* _KIND_
	Chooses the file system on a disk that has two. *--fs dos* opens the DOS half.
	_KIND_ is *prodos*, *dos*, *pascal*, *mfs*, *hfs*, *cpm* or *rdos*.
	In a zip or a folder, this and *--partition* apply to each image, and one with
	no such volume does not open.

*--encoding* _SCRIPT_
	Says which script Macintosh names and text are in, as the mount option
	*encoding=* does.

*--sectors*
	Makes *ls*, *get*, *put* and *set* see a file as all of its sectors, as
	the mount option *sectors* does.

*--deleted*
	Makes *ls* and *get* see the deleted and lost files, and no others, as the mount
	option *deleted* does.

*--json*
	Makes *info*, *ls* and *check* print one JSON object a line.

## mount

*orchardfs* [*mount*] _IMAGE_ _DIR_ [_OPTION_...]

Shows the image as the folder _DIR_, and returns as soon as you can use it. You
can write to the folder unless the image is write-protected, is damaged, or is in
a format that is only read. One line then says why. _DIR_ must exist.

If _IMAGE_ is a folder or a zip, you get a shelf: each image in it shows as a
read-only folder. A zip that holds one image and nothing else opens as that disk.

```
orchardfs disk.po mnt -o convert
orchardfs Disks.sit mnt -o nested
```

*-o* _OPTION_,...
	Takes the mount options, which are listed below.

*-f*, *--foreground*
	Stays in the foreground, and prints the log there.

*-d*, *--debug*
	Does the same, and shows each request. Other commands accept it, and ignore it.

*--readonly*
	Is the same as *-o ro*.

*--metadata* _MODE_
	Is the same as *-o metadata=*_MODE_.

## unmount

*orchardfs unmount* _DIR_

Ends a mount, and returns once the image is on stable storage and the driver has
gone. If any file was rescued, it prints the command that brings it back. If a
bind mount keeps the driver running, it syncs the image and says so.

## info

*orchardfs info* _IMAGE_... [_OPTION_...]

Says what each image is, and how full. If the trash has files of it, it says where
they are.

*--map*
	Draws the blocks, by what they are used for.

*-r*, *--recursive*
	Goes through a folder or a zip, and ends with a count.

## ls

*orchardfs ls* _IMAGE_ [_PATH_] [_OPTION_...]

Lists files, in the disk's own order. If a folder is damaged, so that files may be missing, it says so.

```
orchardfs ls games.zip/disks/one.po -l
```

*-l*, *--long*
	Shows modes, sizes and dates.

*-R*
	Lists the folders within, too.

## catalog

*orchardfs catalog* _IMAGE_ [_PATH_]

Lists files as the disk's own system would, with their types and sizes. It lists
an archive's members too.

## show

*orchardfs show* _IMAGE_ _PATH_ [_DEST_|-] [*--rsrc*]

Prints a document, or draws a picture in the terminal. With _DEST_, it writes a
PNG, text or CSV file instead. For any other file, it says what the file is and
prints a hex dump.

*--rsrc*
	Lists the resources in the file's fork.

## get

*orchardfs get* _IMAGE_ _PATH_ [_DEST_|-] [_OPTION_...]

Copies files out, with their types and forks. Like *cp*, it replaces files that
are in the way, though never the image. If it cannot read a file, it says so and
goes on.

To copy what a folder holds, end _PATH_ in */.*, or give */* for the whole volume.
A _PATH_ may have the wildcards \* and ?, unless a file has just that name.

```
orchardfs get -r disk.po / out
```

*-r*, *--recursive*
	Copies folders, with all that they hold.

*--rsrc*
	Copies the fork in place of the data.

*--convert*
	Writes text and Applesoft as UTF-8.

*--previews*
	Also writes a PNG, text or CSV file for each picture or document.

*--metadata* _MODE_
	Chooses how types and forks are kept. _MODE_ is one of the mount's, or
	*applesingle*, *macbinary* or *none*.

## put

*orchardfs put*|*add* _IMAGE_ _SOURCE_...|- [_PATH_] [_OPTION_...]

Copies files in, in sorted order, and follows symbolic links. A file that you may
not write to is stored locked.

It finds types, dates and forks wherever they are: in attributes, in sidecars, in
*\_\_MACOSX* or Basilisk II's *.rsrc* and *.finf*, in names such as *NAME#062000*,
or inside AppleSingle and MacBinary files.

To copy what a folder holds, end _SOURCE_ in */.*. After several sources, _PATH_ is
the folder to put them in.

A _SOURCE_ may lie in an image or an archive. Its forks, types, dates and locks then
go from one file system to the other, and *--convert* turns one system's text into
the other's. A fork that the disk cannot hold is an error, which *--raw* avoids. The
Finder's Desktop files stay behind if the disk has its own.

```
orchardfs put disk.po game.bin GAME --type BIN --aux-type '$2000'
orchardfs put -r new.hfv old.dsk/. /
```

*-r*, *--recursive*
	Copies folders, with all that they hold.

*--type* _T_, *--aux-type* _A_, *--creator* _C_
	Give the types yourself.

*--convert*
	Takes UTF-8, and stores it as the disk's own text or as Applesoft.

*--fit-names*
	Stores an illegal name as the closest legal one. With *--force*, that replaces
	a file of that name, unless the same command has made it.

*--no-sparse*
	Stores blocks of zeros, which would otherwise become holes.

*--raw*
	Stores the bytes as they are, and looks for no types or fork.

*--force*
	Replaces a file of the same name, with its lock, types and fork. The new file
	takes its place in the directory.

## mkdir

*orchardfs mkdir* _IMAGE_ _PATH_ [*-p*|*--parents*]

Makes a folder. With *-p*, it also makes the folders that lead to it.

## rm

*orchardfs rm* _IMAGE_ _PATH_... [*-r*|*--recursive*] [*--force*]

Removes files, and with *-r* folders. *--force* removes locked files too, and passes
over missing ones.

## mv

*orchardfs mv* _IMAGE_ _FROM_ _TO_

Renames or moves a file. It replaces a file named _TO_, unless that is locked.

## set

*orchardfs set* _IMAGE_ _PATH_ _OPTION_...

Changes what the disk records about a file, a folder or the volume.

```
orchardfs set disk.po GAME --type SYS --lock
```

*--type* _T_, *--aux-type* _A_, *--creator* _C_
	Set the types. On ProDOS, _T_ may be a Macintosh type if you give a creator too.

*--lock*, *--unlock*
	Lock or unlock the file.

*--first*
	Moves the file to the top of its ProDOS folder. ProDOS boots the first
	*.SYSTEM* file that it finds.

*--bless*
	Makes an HFS folder the one that a Macintosh starts from. A volume with no boot
	blocks takes them from the System file. If the folder has no System, it says so.

*--name* _VOLUME_
	Renames the volume whose root is _PATH_.

## basic-get

*orchardfs basic-get* _IMAGE_ _PATH_ [_DEST_|-]

Writes an Applesoft program as text. The default _DEST_ is its name with *.txt* added.

## basic-put

*orchardfs basic-put* _IMAGE_ _SOURCE_|- _PATH_ [*--aux-type* _A_] [*--force*]

Stores text as an Applesoft program. It loads at *$0801*, or at the address _A_.

## create

*orchardfs create* _IMAGE_ *--name* _NAME_ [_OPTION_...]

Makes a disk. The extension of _IMAGE_ chooses the container: *.po*, *.hdv*, *.do*,
*.dsk*, *.d13*, *.img*, *.hfv*, *.hda*, *.2mg*, *.dc42* or *.image*. A *.dsk* of 140K is in
DOS order. The _NAME_ of a DOS disk is its volume number, from 1 to 254.

A *.hda* is a whole Macintosh drive, with an Apple Partition Map. On a drive, each
*--name* is one partition, up to 32.

```
orchardfs create work.po --name WORK --size 800K
orchardfs create HD10_512.hda --name Work --size 500M --driver-from old.hda
```

*--fs* _KIND_
	Is *prodos*, *dos*, *pascal*, *mfs* or *hfs*. The default is ProDOS, but HFS for
	*.hfv* and *.hda*, and DOS for *.d13*.

*--size* _SIZE_, *--blocks* _N_
	Give the size, such as *800K* or *2G*, or in blocks of 512 bytes. The default
	is 140K, but 400K for MFS and 800K for HFS. On a drive, this is the size of
	each partition, and the default for ProDOS and HFS is 32M.

*--map* _KIND_
	Makes a drive, whatever the extension: *apm* for an Apple Partition Map, or
	*cffa* for a CFFA card.

*--driver-from* _DRIVE_
	Copies the SCSI driver from another drive. A real Macintosh needs one.

*--partition* _N_
	If _IMAGE_ is a drive that exists, formats that partition and leaves the rest
	alone. This needs *--force*. The partition's size and file system are the
	defaults. Otherwise, _N_ is the partition that *--boot-from* reads.

*--boot-from* _IMAGE_
	Copies the boot blocks and the system files from another disk, whose file
	system becomes the default. It also copies the folders *System* and *Icons* of
	GS/OS, the blessed folder of HFS, and the driver of a drive. A DOS greeting that
	could load other files is replaced by one that leads to the prompt. On a new
	drive, the first partition is the one that starts.

*--bootable*
	Does the same from ProDOS 2.4.3, which it downloads if it is not in the cache.

*--cache-dir* _DIR_
	Says where that cache is.

*--force*
	Replaces an image that exists.

## fetch-prodos

*orchardfs fetch-prodos* [*--cache-dir* _DIR_] [*--force*]

Downloads ProDOS 2.4.3, checks its SHA-256, and prints its path.

## copy

*orchardfs copy* _SOURCE_ _DEST_ [_OPTION_...]

Copies a volume, block for block, into any container that *create* can make. Use
it to get a writable copy of a read-only image, or of the one in an archive.

Only DiskCopy has room for a floppy's tag bytes, and *copy* says so when it drops
any. It refuses to replace its own source, under any name, with a copy that is
resized or holds less.

```
orchardfs copy disk.woz disk.po
orchardfs copy full.po bigger.po --size 32M
orchardfs copy work.hfv HD20_512.hda --driver-from old.hda
```

*--size* _SIZE_, *--blocks* _N_
	Make a larger or smaller copy of a ProDOS, Pascal, MFS or HFS volume. It keeps
	the boot blocks, the order of entries, every fork, type and date, and on a
	Macintosh each file's ID and the blessed folder. If the files do not fit, it
	says what size would do and writes nothing.

*--map* _KIND_, *--driver-from* _DRIVE_
	Wrap the volume in a drive, as for *create*. A _DEST_ that ends in *.hda* is
	always a drive. *--partition* takes a volume out of a drive again.

*--force*
	Replaces an image that exists.

## check

*orchardfs check* _IMAGE_... [_OPTION_...]

Reports damage, which puts data at risk, and notes, which do not. A clean disk has
lost no entry and no index, as far as its counts and its bitmap can show. If *check*
sees lost files, it says how to get them. In an archive, it reads every member.

*--repair*
	Mends what it can. It first saves the image as _IMAGE_*.bak*. If a fork that could
	be read would be lost or altered, it changes nothing.

*--free-unowned*
	With *--repair*, also frees used blocks that no file owns, which may be those of
	lost files.

*-r*, *--recursive*
	Goes through a folder or a zip, and ends with a count.

# MOUNT OPTIONS

## Access

*ro*
	Mounts read-only.

*rw*
	Fails if the image cannot be written, where the default is to mount it
	read-only. An *rw* that *mount*(8) passes on does not count.

*shared*
	Takes turns with an emulator or with *put*. The mount locks the image only
	while it writes, and goes on writing after another program has.

*sync*
	Puts each change on stable storage before its call returns.

*uid=*, *gid=*, *umask=*, *allow\_other*
	Work as on other mounts, as do libfuse's own options. Permissions are always
	enforced.

*quiet*
	Accepts *chown*, and changes nothing. Without it, root's *cp -a* and *tar x* of
	another user's files stop there, before they have set the types.

*partition=*_N_
	Mounts one partition of a drive.

*fs=*_KIND_
	Mounts one half of a disk that has two file systems, as *fs=dos* or *fs=cpm* does.

## Types and forks

*metadata=xattr*
	Shows types as attributes, and lists a sidecar for each file that has a fork.
	This is the default.

*metadata=appledouble*
	Lists a sidecar for every file.

*metadata=macos*
	Does the same, with only the two entries that macOS writes, which is all that
	Samba's *vfs\_fruit* and Apple's *copyfile* take. It has no date of creation.

*metadata=naps*
	Puts the types in the name, as *NAME#062000*, and lists the fork as
	*NAME#062000r*. On MFS and HFS there are 16 digits.

*metadata=filename*
	Puts the types in the name, as *NAME,t$06,a$2000*.

*bundle*
	Lists a file that has a fork as one file, *NAME.bin* (MacBinary) or *NAME.as*
	(AppleSingle). It unwraps such files when you copy them in.

*nosidecars*
	Lists no sidecars.

*notrash*
	Keeps no copy of a fork that is removed or replaced.

## Content

*convert*
	Lets you read and write text and Applesoft as UTF-8.

*previews*
	Mounts read-only, and lists *NAME.png*, *NAME.txt* or *NAME.csv* beside each
	picture or document.

*sectors*
	Shows a DOS file as all of its sectors, with its header and whatever lies
	past its end. On CP/M and RDOS, a file is its whole records or sectors.

*deleted*
	Mounts read-only, and shows the deleted and lost files, and no others. See
	*DELETED FILES*. It does not go with *nested*.

*encoding=*_SCRIPT_
	Takes Macintosh names and text to be *roman*, *japanese*, *central-european*,
	*cyrillic*, *korean*, *simplified-chinese*, *traditional-chinese* or *icelandic*;
	or *greek* or *turkish*, where *iconv*(3) has them. A file whose Finder
	information names its script shows in that, unless you give *roman*.

*nested*
	Shows the images and archives that lie on a disk, or in an archive, as read-only
	folders.

*folders*
	Shows the Finder's folders on an MFS disk.

## New files

*fitnames*
	Stores an illegal name as the closest legal one that is free.

*uppercase*
	Stores ProDOS names without lower case, which ProDOS 8 before 1.8 rejects.

*nosparse*
	Stores blocks of zeros, which would otherwise become holes.

# FORMATS

A file is known by its content, whatever its extension.

File systems
	ProDOS and SOS, DOS 3.3 and 3.2, Apple Pascal, MFS and HFS are read and written.
	CP/M and RDOS are only read.

Images
	Plain images in either sector order, 2MG, DiskCopy 4.2, a disk in MacBinary, and
	block devices are read and written. WOZ, MOOF, NIB, NB2, DART, Disk Copy 6, raw
	CDs (*.bin*, *.cue*) and gzip are only read. *copy* makes a writable image of them.

Drives
	Apple Partition Map, Macintosh Plus, CFFA, MicroDrive, FocusDrive, UniDOS, AmDOS
	and OzDOS are read and written. Each volume is a folder, such as *1-NAME*.

Archives
	StuffIt, Compact Pro, ShrinkIt, Binary II and zip are only read. A member that is
	damaged, encrypted or packed by an unknown method gives EIO, and *check* names it.

Wrappers
	BinHex, MacBinary and AppleSingle are peeled off a disk or an archive. Around any
	other file, they open as a read-only volume of that one file.

A zip that was cut short shows the members before the cut. A disk in a gzip or
ShrinkIt file that was cut short has the blocks before it.

# NAMES

You can type a name in either case, and with composed or decomposed accents.
On the disk, bytes above *$7F* are Mac OS Roman, unless *encoding=* says otherwise.

Some characters cannot be in a name on the host, so they show as others. A slash
shows as a colon, and a colon as U+A789. Control characters show as U+2400
onward. If a file is named *.* or *..*, its first dot shows as U+2024. A name that
is taken, or is too long for the host, gains an ending such as *~2*.

A name that the disk cannot hold gives EINVAL or ENAMETOOLONG. There are two
exceptions:

- Editors and rsync write under a temporary name, such as *.NAME.swp*, *NAME~* or
  *NAME.orig*. The disk stores a made-up name, and the file answers to the
  temporary one until you unmount. That covers any name that starts with a dot,
  and the name of another file in the folder with such an ending added.
- On ProDOS, a file that you name *NAME#fc0801* is stored as *NAME*, with that type
  and aux type.

# TYPES OF NEW FILES

A file that you copy in with no types gets them from its name:

ProDOS
	*BIN*, but *TXT* for *.txt* and *SYS* for *.SYSTEM*.

DOS
	*B*, but *T* for *.txt*.

Pascal
	*data*, but *text* for *.TEXT* and *code* for *.CODE*.

MFS and HFS
	*TEXT* for *.txt*, and the usual types for *.sit*, *.hqx*, *.cpt*, *.image* and
	the like.

Saving a file from an editor keeps its types and its fork, even if the editor
writes a new file and renames it. Types or a fork that you give the new file win.

# ATTRIBUTES

Read these with *getfattr*(1), and change them with *setfattr*(1):

```
getfattr -d mnt/GAME
setfattr -n user.prodos.type -v SYS mnt/GAME
```

```
user.prodos.type               0x06
user.prodos.type_name          BIN
user.prodos.aux_type           0x2000
user.prodos.access             0xe3
user.prodos.storage_type *     0x02
user.dos.type                  T, I, A, B, S, R, AA or BB
user.pascal.type               untyped, bad, code, text, info,
                               data, graf, foto or securedir
user.mac.type                  APPL, or 0x and eight digits
user.mac.creator               likewise
user.com.apple.FinderInfo      32 bytes
user.com.apple.ResourceFork    a fork of up to 65,536 bytes
user.orchardfs.rsrc_size *     74871
user.orchardfs.created         1985-04-08T18:01:00
user.orchardfs.filesystem *    prodos (on the root)
user.orchardfs.volume *        WORK (on the root)
```

On macOS, the names have no *user.* in front.

Setting one that is marked \* succeeds, but has no effect. You can set one file
system's type on another, and it is translated.

Do not give *setfattr* a value such as *0x36*, which it turns into the one
character *6* before orchardfs sees it. Give a name, a decimal number, or *'$36'*.

# LOCKS, TIMES AND SPACE

A file's mode is 0644, or 0444 when it is locked. Use *chmod* to lock and unlock.

Times are local. One that is outside the disk's range is stored as the nearest
that fits, and a time of 0 means no date. Until you unmount, *stat* shows a time
exactly as you set it.

*fallocate*(2) gives a file real blocks, or fails with ENOSPC.

# RESOURCE FORKS

To keep forks, copy whole folders, or mount with *-o bundle*. A shell's \* passes
over the sidecars.

A fork has two names, and you can read and write either. *NAME#rsrc* is the bare
fork, and is never listed. *.\_NAME* is the sidecar, in AppleDouble format. It is
how *cp -r*, *tar* and *rsync* carry a fork of any size.

A file and its sidecar act as two plain files, which you can copy in either
order. Removing the file removes both. Removing the sidecar removes the fork. A
sidecar under *\_\_MACOSX*, in a zip or unpacked into a mount, joins its file.

Before any change through a mount removes, empties or replaces a fork, the file
goes to the trash, as AppleSingle. *info* says where that is, and *put* brings a file
back. The trash holds 30 days and 1 GB, and leaves out data of over 16 MB.

If the loss looks like an accident, as when you move *NAME* off the disk without
its sidecar, a copy also goes to _IMAGE_*-rescued*, and *unmount* tells you.

# DELETED FILES

With *-o deleted* or *--deleted*, a disk shows the files that its directory no longer
lists, under their own paths, with their forks, types and dates. ProDOS, DOS, Pascal
and HFS leave such files. The image is never written to.

A file that has lost a block to a live file is listed, but reading it fails with EIO.
A block that was reused and then freed again cannot be told from one that was left
alone, so look at what you get back.

Files to which no folder leads are in *lost+found*. A DOS disk with no VTOC and a
ProDOS disk with no block 2 open in this way only.

The image's trash shows here too. Files of one name are numbered, and the newest in
the trash has the plain name. One whose data the trash left out has only its fork.

Only the last image on a path shows its deleted files. Folders, zips and whatever
else leads to it show their live ones, so *ls --deleted drive.hdv/GAME.DSK/* lists
what was deleted from *GAME.DSK*.

# JSON

Each line is one object. Dates are local, or null.

*info*
	Has *path*, *container*, *filesystem*, *volume*, *total\_bytes*, *free\_bytes* and
	*files*. *filesystem* is a _KIND_ of *--fs*, or an archive's format, such as
	*stuffit*. A drive gets a line for each partition, with its number in *partition*.
	If a partition has another file system, *filesystem* is null, and *holds* says
	what it is. If the trash has files of the image, there are *trash*,
	*trash\_files* and *trash\_bytes*.

*ls*
	Has *path*, *directory*, *size*, *rsrc\_size*, *modified*, *created* and *locked*.
	The types are written as in the attributes: *prodos\_type*, *prodos\_type\_name*,
	*prodos\_aux\_type*, *prodos\_access*, *dos\_type*, *pascal\_type*, *mac\_type* and
	*mac\_creator*. With *--deleted*, *overwritten* is true of a file that cannot be
	had back.

*check*
	Has *path*, *status* and *findings*, and may have *backup* and *error*. The status
	is *clean*, *repaired*, *damaged* or *unreadable*. Each finding has *severity*
	(*damage* or *note*), *path* and *message*, and has *repair* if it was mended.
	If there are files in *lost+found*, *lost\_files* counts those that can be read.

# ENVIRONMENT

*SOURCE\_DATE\_EPOCH*
	Sets the time of a command's changes, and the latest time that *put* stores.
	Use it to build the same image every time.

*ORCHARDFS\_PRODOS\_URL*
	Gives the address of a mirror's copy of *ProDOS\_2\_4\_3.po*.

*XDG\_CACHE\_HOME*
	Says where that disk is kept, in the folder *orchardfs*.

*XDG\_DATA\_HOME*
	Says where the trash is, in the folder *orchardfs/trash*. The default is
	*~/.local/share*.

*XDG\_STATE\_HOME*
	Says where journals and rescued files go when they cannot be beside their
	images, in the folder *orchardfs*.

*NO\_COLOR*
	Turns off the colours of *info --map*.

# FILES

_IMAGE_*-journal*
	Exists while an image is being written. If a crash leaves it behind, keep it
	with the image. The next open finishes the work. It is as private as the image.
	One whose owner could not write the image is refused, and one that is over a
	minute older than the image waits for *check --repair*.

_IMAGE_*-rescued/*
	Holds files whose forks were about to be lost, as AppleSingle.

_IMAGE_*.bak*
	Is the image as it was before *check --repair*. Later ones are *.bak2* and so on.

# EXIT STATUS

A command exits with 0 when it is done, 1 when it has failed, and 2 for wrong usage.
On SIGINT, SIGTERM or SIGHUP, it undoes its change and dies of that signal.

*check* exits with 0 for no damage, 1 if it has repaired the image, 4 if damage
remains, and 8 if the image is unreadable. For several images, these are ORed.

# SEE ALSO

*getfattr*(1), *fusermount3*(1), *mount.fuse3*(8)
