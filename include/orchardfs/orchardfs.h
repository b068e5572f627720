/* liborchardfs: read and write Apple II and early Macintosh disk images.
 *
 * Paths are in UTF-8, ignore case, and may start with "/". A function that fails returns a
 * negative errno, has changed nothing, and leaves a sentence for orchardfs_error(). A change
 * is in the image file when its call returns, and on stable storage after orchardfs_close().
 *
 * A path goes on through any file that opens as a volume: "OLD.SHK/README". One that ends at such
 * a file means the file, and "OLD.SHK/" means what it holds. All that is nested is read-only, and
 * names in a zip are in their exact case.
 *
 * The library keeps no global state. One handle must not be used by two threads at once. */
#ifndef ORCHARDFS_ORCHARDFS_H
#define ORCHARDFS_ORCHARDFS_H

#include <stddef.h>
#include <stdint.h>

#define ORCHARDFS_VERSION_MAJOR 0
#define ORCHARDFS_VERSION_MINOR 1
#define ORCHARDFS_VERSION_PATCH 0

/* The three as a string, with dots between. */
#define ORCHARDFS_VERSION \
    ORCHARDFS_JOIN_(ORCHARDFS_VERSION_MAJOR, ORCHARDFS_VERSION_MINOR, ORCHARDFS_VERSION_PATCH)
#define ORCHARDFS_JOIN_(major, minor, patch) ORCHARDFS_QUOTE_(major, minor, patch)
#define ORCHARDFS_QUOTE_(major, minor, patch) #major "." #minor "." #patch

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

struct orchardfs;

enum orchardfs_access { ORCHARDFS_READ_ONLY, ORCHARDFS_READ_WRITE };
enum orchardfs_fork { ORCHARDFS_DATA_FORK, ORCHARDFS_RESOURCE_FORK };
enum orchardfs_severity { ORCHARDFS_NOTE, ORCHARDFS_DAMAGE };
enum orchardfs_repair_flag { ORCHARDFS_FREE_UNOWNED = 1 };

struct orchardfs_status {
    uint64_t size, resource_size;
    int64_t modified; /* as time_t, or 0 if the disk has no date */
    int is_folder, is_locked;
};

/* ORCHARDFS_VERSION of the library that is running, which may be later than this header. */
const char *orchardfs_version(void);

/* Opens a disk image or an archive, which may lie inside others: "games.zip/hard.po/OLD.SHK". A zip
 * of one file opens as that file, and one of several as its members. A host folder is refused.
 *
 * Sets `*image` even on failure, so that the error can be read; close it either way. It is NULL
 * only if memory ran out. ORCHARDFS_READ_WRITE fails with -EROFS rather than open read-only. */
int orchardfs_open(const char *path, enum orchardfs_access access, struct orchardfs **image);

/* The same, for one file system of a disk that has two. `filesystem` is an id such as "dos". */
int orchardfs_open_as(const char *path, const char *filesystem, enum orchardfs_access access,
                      struct orchardfs **image);

/* The same, for Macintosh names and text in `encoding`, such as "japanese", as for --encoding.
 * Paths and text stay UTF-8. Either string may be NULL. Fails with -EINVAL if there is no such
 * encoding, and with -ENOTSUP if this system's iconv(3) lacks it. */
int orchardfs_open_encoded(const char *path, const char *filesystem, const char *encoding,
                           enum orchardfs_access access, struct orchardfs **image);

/* Makes an empty disk and opens it for writing, as orchardfs_open() does. The extension chooses
 * the container, and `filesystem` is an id such as "prodos", as for `orchardfs create`. NULL
 * is HFS for a ".hfv", and else ProDOS. A `size` of 0 is that file system's usual floppy. Fails
 * with -EEXIST if there is such a file. */
int orchardfs_create(const char *path, const char *filesystem, const char *volume_name,
                     uint64_t size, struct orchardfs **image);

/* Frees the handle, even if the last sync fails. NULL is allowed. */
int orchardfs_close(struct orchardfs *image);

/* Why the last call failed. Valid until the next call. */
const char *orchardfs_error(const struct orchardfs *image);

/* Calls `visit` for each name in a folder, in the disk's order, and stops with the first result
 * that is not 0. `visit` may use the handle. A damaged folder fails with -EIO, after the names
 * that can still be read. */
int orchardfs_list(struct orchardfs *image, const char *path,
                   int (*visit)(void *context, const char *name), void *context);

int orchardfs_stat(struct orchardfs *image, const char *path, struct orchardfs_status *status);

/* Returns the number of bytes read, which is less than `size` only at the end of the fork. */
int64_t orchardfs_read(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t offset, void *bytes, size_t size);

/* Replaces the whole fork, creating the file if need be. */
int orchardfs_write(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                    const void *bytes, size_t size);

/* As pwrite() and truncate(), for a file that exists. A gap reads as zeros. All of a write is made,
 * or none, so it returns 0 and not a count. */
int orchardfs_write_at(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t offset, const void *bytes, size_t size);
int orchardfs_truncate(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t size);

/* A text file, or the listing of an Applesoft program, in UTF-8 with LF. Returns its size and adds
 * no NUL. A `size` of 0 only asks for that, and any other that is too small fails with -ERANGE.
 * Any other file fails with -ENOTSUP. */
int64_t orchardfs_read_text(struct orchardfs *image, const char *path, char *text, size_t size);

/* The reverse. A file that exists keeps its types and its resource fork. A new one is the disk's
 * kind of text, or an Applesoft program if its name ends in ".bas" and the disk can have those.
 * Text that the file cannot hold fails, and the error names the line. */
int orchardfs_write_text(struct orchardfs *image, const char *path, const char *text, size_t size);

/* A picture or a document in a form that today's programs open. Unless `extension` is NULL, it is
 * set to ".png", ".txt" or ".csv". Sizes and failures are as for orchardfs_read_text(). */
int64_t orchardfs_read_preview(struct orchardfs *image, const char *path, const char **extension,
                               void *bytes, size_t size);

int orchardfs_mkdir(struct orchardfs *image, const char *path);

/* As rename(): `to` is the whole new path, and a file that has it is replaced. The fork and the
 * types go along. */
int orchardfs_rename(struct orchardfs *image, const char *from, const char *to);

/* Removes a file or an empty folder. A lock stops neither this nor any other call. */
int orchardfs_remove(struct orchardfs *image, const char *path);

/* Types, access and the date of creation, by the names and values of the mount's extended
 * attributes: "user.prodos.type" is "0x06". Getting returns the value's size and adds no NUL; as
 * with getxattr(), a `size` of 0 only asks for that. */
int64_t orchardfs_get_attribute(struct orchardfs *image, const char *path, const char *name,
                                void *value, size_t size);
int orchardfs_set_attribute(struct orchardfs *image, const char *path, const char *name,
                            const void *value, size_t size);

/* Calls `visit`, unless it is NULL, for each finding. Returns how many are damage. */
int orchardfs_check(struct orchardfs *image,
                    void (*visit)(void *context, enum orchardfs_severity severity, const char *path,
                                  const char *message),
                    void *context);

/* As `orchardfs check --repair`, for an image that is not open: copies it to a backup if there is
 * anything to write, and mends what it can. `filesystem` is as for orchardfs_open_as(), or NULL.
 * ORCHARDFS_FREE_UNOWNED also frees the blocks that no file owns. Calls `visit`, unless it is NULL,
 * for each finding; `remedy` says what was done, or is NULL. Returns how much damage remains.
 *
 * Sets `*image` as orchardfs_open() does, and on success leaves it open to read. */
int orchardfs_repair(const char *path, const char *filesystem, unsigned flags,
                     void (*visit)(void *context, enum orchardfs_severity severity,
                                   const char *path, const char *message, const char *remedy),
                     void *context, struct orchardfs **image);

/* The path of the backup that orchardfs_repair() made, or NULL. Valid until the handle is closed.
 */
const char *orchardfs_backup(const struct orchardfs *image);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
