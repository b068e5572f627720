/* liborchardfs: read and write Apple II and early Macintosh disk images.
 *
 * Paths are in UTF-8, ignore case, and may start with "/". A function that fails returns a
 * negative errno, has changed nothing, and leaves a sentence for orchardfs_error(). A change
 * is in the image file when its call returns, and on stable storage after orchardfs_close().
 *
 * The library keeps no global state. One handle must not be used by two threads at once. */
#ifndef ORCHARDFS_ORCHARDFS_H
#define ORCHARDFS_ORCHARDFS_H

#include <stddef.h>
#include <stdint.h>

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

struct orchardfs_status {
    uint64_t size, resource_size;
    int64_t modified; /* as time_t, or 0 if the disk has no date */
    int is_folder, is_locked;
};

/* Sets `*image` even on failure, so that the error can be read; close it either way. It is NULL
 * only if memory ran out. ORCHARDFS_READ_WRITE fails with -EROFS rather than open read-only. */
int orchardfs_open(const char *path, enum orchardfs_access access, struct orchardfs **image);

/* The same, for one file system of a disk that has two. `filesystem` is an id such as "dos". */
int orchardfs_open_as(const char *path, const char *filesystem, enum orchardfs_access access,
                      struct orchardfs **image);

/* Makes an empty disk and opens it for writing, as orchardfs_open() does. The extension chooses
 * the container, and `filesystem` is an id such as "prodos", as for `orchardfs create`. A `size`
 * of 0 is that file system's usual floppy. Fails with -EEXIST if there is such a file. */
int orchardfs_create(const char *path, const char *filesystem, const char *volume_name,
                     uint64_t size, struct orchardfs **image);

/* Frees the handle, even if the last sync fails. NULL is allowed. */
int orchardfs_close(struct orchardfs *image);

/* Why the last call failed. Valid until the next call. */
const char *orchardfs_error(const struct orchardfs *image);

/* Calls `visit` for each name in a folder, in the disk's order, and stops with the first result
 * that is not 0. `visit` may use the handle. */
int orchardfs_list(struct orchardfs *image, const char *path,
                   int (*visit)(void *context, const char *name), void *context);

int orchardfs_stat(struct orchardfs *image, const char *path, struct orchardfs_status *status);

/* Returns the number of bytes read, which is less than `size` only at the end of the fork. */
int64_t orchardfs_read(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t offset, void *bytes, size_t size);

/* Replaces the whole fork, creating the file if need be. */
int orchardfs_write(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                    const void *bytes, size_t size);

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

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
