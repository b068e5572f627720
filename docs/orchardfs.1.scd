orchardfs(1)

# NAME

orchardfs - mount and edit Apple II and early Macintosh disk images

# SYNOPSIS

*orchardfs* [*mount*] _IMAGE_ _DIR_ [*-o* _OPTION_,...] [*-f*] [*-d*]

*orchardfs* _COMMAND_ ...

# COMMANDS

A _PATH_ in an image ignores case, may start with /, and leaves out the volume's
name. Numbers are decimal, 0x06 or '$06' (quoted, for the shell). A command that changes an image does all of its work or none.
Each takes *--help* and *--debug*, and those that open an image *--partition* _N_.
On a disk with two file systems, *--fs* dos opens the DOS half. *--sectors* makes
*ls*, *get*, *put* and *set* see a DOS file as the mount option *sectors* does.

*mount* _IMAGE_ _DIR_ [*-o* _OPTION_,...] [*-f*|*--foreground*] [*-d*] [*--readonly*] [*--metadata* _MODE_]
	Returns once the folder is usable. The mount is writable unless the image
	is write-protected, in a read-only container, or damaged; one line then
	says why. *-d* shows each request, in the foreground. _IMAGE_ may be a folder
	or a zip: each image in it then shows as a read-only folder.

*unmount* _DIR_
	Returns once the image is on stable storage and the driver has gone. For
	each file that was rescued, it prints the command that brings it back. If a
	bind mount keeps the driver running, it syncs the image and says so.

*info* _IMAGE_... [*-r*] [*--map*] [*--json*]
	Says what an image is. *--map* draws its blocks by use.

*ls* _IMAGE_ [_PATH_] [*-l*|*--long*] [*-R*] [*--json*]
	Lists files in the disk's own order.

*catalog* _IMAGE_ [_PATH_]
	Lists them as ProDOS, DOS or the Pascal Filer would.

*show* _IMAGE_ _PATH_ [_DEST_|-] [*--rsrc*]
	Prints a document, or draws a picture. With _DEST_ it writes a PNG, text or
	CSV file.

*get* _IMAGE_ _PATH_ [_DEST_|-] [*-r*|*--recursive*] [*--rsrc*] [*--convert*] [*--previews*] [*--metadata* _MODE_]
	Copies files out, replacing host files as *cp* does, but never the image.
	It goes on past a file that it cannot read. A _PATH_ of /, or one that ends
	in /., is what the folder holds. One that names no file may have \* and ?.
	_MODE_ is one of the mount's, or
	*applesingle*, *macbinary* or *none*.

*put*|*add* _IMAGE_ _SOURCE_...|- [_PATH_] [*-r*] [*--type* _T_] [*--aux-type* _A_] [*--creator* _C_] [*--convert*] [*--fit-names*] [*--no-sparse*] [*--raw*] [*--force*]
	Copies files in, in sorted order, following symbolic links. Types, dates
	and forks come from attributes, sidecars, NAPS names, AppleSingle and
	MacBinary, unless *--raw* is given. A file with no write permission is
	locked. *--force* replaces a file, lock, types and fork too, in its place in the
	directory. A _SOURCE_ that ends in /. is what the folder holds. After
	several, _PATH_ is the folder to put them in.

*mkdir* _IMAGE_ _PATH_ [*-p*|*--parents*]
	Makes a folder.

*rm* _IMAGE_ _PATH_... [*-r*] [*--force*]
	*--force* removes locked files too, and passes over missing ones.

*mv* _IMAGE_ _FROM_ _TO_
	Renames or moves, replacing a file named _TO_ unless that is locked.

*set* _IMAGE_ _PATH_ [*--type* _T_] [*--aux-type* _A_] [*--creator* _C_] [*--lock*|*--unlock*] [*--first*] [*--bless*] [*--name* _VOLUME_]
	*--name* renames the volume whose root is _PATH_. On ProDOS, _T_ may be a
	Mac type if *--creator* is given too. *--first* moves an entry to the top of
	its ProDOS folder, where the first .SYSTEM file is the one that boots.
	*--bless* makes an HFS folder the one that a Macintosh starts from.

*basic-get* _IMAGE_ _PATH_ [_DEST_|-]
	Lists an Applesoft program, by default to its name with .txt added.

*basic-put* _IMAGE_ _SOURCE_|- _PATH_ [*--aux-type* _A_] [*--force*]
	Tokenises one, by default for $0801.

*create* _IMAGE_ *--name* _NAME_ [*--fs* prodos|dos|pascal|mfs|hfs] [*--blocks* _N_|*--size* _800K_] [*--bootable*] [*--boot-from* _IMAGE_] [*--cache-dir* _DIR_] [*--force*]
	Makes a disk, by default of 140K, 400K for MFS or 800K for HFS. The extension chooses the
	container: .po, .hdv, .do, .dsk, .img, .hfv, .2mg, .d13, .dc42 or .image.
	The _NAME_ of a DOS disk is its volume number, 1 to 254. A 140K .dsk
	is in DOS order. *--boot-from* copies the boot blocks and system files of
	a disk, whose file system is then the default. For GS/OS those include the
	folders System and Icons; on HFS they are the blessed folder. *--bootable* does so from
	ProDOS 2.4.3 in the cache, fetching it if it is missing.

*fetch-prodos* [*--cache-dir* _DIR_] [*--force*]
	Downloads ProDOS 2.4.3, checks its SHA-256, and prints its path.

*copy* _SOURCE_ _DEST_ [*--force*]
	Copies a volume, block for block, into a container that *create* can make.
	Only DiskCopy keeps tags; it says so when it drops any.

*check* _IMAGE_... [*-r*] [*--repair* [*--free-unowned*]] [*--json*]
	Reports damage and notes. *--repair* keeps the image as it was in
	_IMAGE_.bak, and with *--free-unowned* frees blocks that no file owns.

# MOUNT OPTIONS

*ro*, *rw*
	With *rw*, the mount fails rather than fall back to read-only, unless
	*mount*(8) passed it.

*uid=*, *gid=*, *umask=*, *allow_other*, and libfuse's own
	As usual. Permissions are always enforced.

*sync*
	Each change reaches stable storage before its call returns.

*shared*
	Go on writing after another program has changed the image, and lock it only
	while writing, so that an emulator or *put* can take turns with the mount.

*metadata=xattr*
	The default: attributes, and a sidecar for each file with a resource fork.

*metadata=appledouble*
	A sidecar for every file.

*metadata=naps*
	NAME#062000, and NAME#062000r for its fork. On MFS and HFS, 16 digits.

*metadata=filename*
	NAME,t$06,a$2000.

*bundle*
	List a file with a resource fork as one file, NAME.bin (MacBinary) or NAME.as
	(AppleSingle), and unwrap such files when they are copied in.

*nosidecars*
	List no sidecars.

*convert*
	Text and Applesoft read and write as UTF-8.

*folders*
	Show the Finder's folders on an MFS disk.

*sectors*
	Show a DOS file as all of its sectors, with its header and whatever lies
	past its end.

*fs=dos*
	Mount the DOS half of a disk that has two file systems.

*fitnames*
	Store an illegal name as a close, unique, legal one.

*uppercase*
	Write no lower-case flags, for ProDOS 8 before 1.8.

*nosparse*
	Store blocks of zeros.

*partition=*_N_
	Mount one partition.

# NAMES

Lookups ignore case, and accept decomposed Unicode. Bytes above $7F are Mac OS
Roman. A slash shows as a colon, a colon as U+A789, control characters as U+2400
onward, and the first dot of . or .. as U+2024. A name that is taken, or too long
for the host, gains ~2 or the like.

A name that the disk cannot hold gives EINVAL or ENAMETOOLONG, but for these:

- A temporary name is stored as a made-up one, and answers to its own until
  unmount. That is a name that starts with a dot, or the name of a file beside
  it with ~ or an ending such as .orig added.
- On ProDOS, NAME#fc0801 is stored as NAME with that type.

A new file is BIN on ProDOS (.SYSTEM: SYS; .txt: TXT) and data on Pascal (.TEXT
and .CODE: those). On DOS it is B (.txt: T). On MFS and HFS, .txt is TEXT. A file that replaces another, as when
an editor saves, keeps the other's types and fork unless it is given its own.

# ATTRIBUTES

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

All can be set, and a type of one file system on another. Setting one marked \*
has no effect. *setfattr* turns a value like 0x36 into the one byte "6" before
orchardfs sees it, so give it a name, a decimal number, or '$36'.

*fallocate*(2) gives a fork real blocks, or fails with ENOSPC.

The mode is 0644, or 0444 when locked, and *chmod* locks and unlocks. Times are
local, and are clamped to the disk's range. A time of 0 means no date. Until
unmount, *stat* shows a time exactly as it was set.

# RESOURCE FORKS

NAME#rsrc is the raw fork, and is never listed. .\_NAME is an AppleDouble sidecar,
with which *cp -r*, *tar* and *rsync* carry a fork of any size. Both can be written.

The two names act as two files, in either order. Removing NAME removes both, and
removing the sidecar removes the fork. A fork that would be lost unread, as when
*mv* takes NAME alone off the disk, is first saved in _IMAGE_-rescued. *cp* with a
\* passes over sidecars: copy the folder, or use *bundle*.

# JSON

One object a line. Dates are local, or null.

*info*
	path, container, filesystem, volume, total_bytes, free_bytes, files. A
	drive has a line for each partition, with its number in partition; for
	another file system, filesystem is null and holds says what it is.

*ls*
	path, directory, size, rsrc_size, modified, created, locked, and as in the
	attributes: prodos_type, prodos_type_name, prodos_aux_type, prodos_access,
	dos_type, pascal_type, mac_type, mac_creator.

*check*
	path, status (clean, repaired, damaged or unreadable), findings, and
	perhaps backup and error. A finding has severity (damage or note), path,
	message, and repair if it was mended.

# ENVIRONMENT

*SOURCE_DATE_EPOCH*
	The time of a command's changes, and the latest that *put* stores.

*ORCHARDFS_PRODOS_URL*
	The address of a mirror's copy of ProDOS_2_4_3.po.

*XDG_CACHE_HOME*, *XDG_STATE_HOME*
	Hold a folder, orchardfs: for that disk, and for journals and rescues that
	cannot be beside their images.

*NO_COLOR*
	Turns off the colours of *info --map*.

# FILES

_IMAGE_-journal
	Exists while an image is being written. If a crash leaves it, keep it with
	the image: the next open finishes it.

_IMAGE_-rescued/
	Files whose resource forks were about to be lost, as AppleSingle.

# EXIT STATUS

0 for done, 1 for failed, 2 for wrong usage. For *check*: 0 for no damage, 1 for
repaired, 4 if damage remains, 8 for unreadable; for several images, the bitwise OR.

# SEE ALSO

*getfattr*(1), *fusermount3*(1), *mount.fuse3*(8)
