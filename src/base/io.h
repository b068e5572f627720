/* Whole reads and writes on the host's files. */
#pragma once

#include "base/buffer.h"

#include <fcntl.h>
#include <sys/stat.h>

/* Takes a descriptor that was just opened, or -1, and returns one for the same file that is above
 * 2. A program may run with a standard stream closed, and would then print into the file. */
int descriptor_lift(int descriptor);

/* As openat(), but the descriptor is lifted, and is closed on exec. Nothing calls open() itself. */
int open_at(int folder, const char *path, int flags, mode_t mode);

/* As pipe(), but both ends are closed on exec, and get `flags`: 0 or O_NONBLOCK. */
bool open_pipe(int ends[2], int flags);

/* These two return false with errno set. Bytes past the end of a file read as zeros. */
bool read_at(int descriptor, uint64_t offset, struct span into);
bool write_at(int descriptor, uint64_t offset, struct span bytes);

/* The offset, or a later one if the file has a hole up to there: UINT64_MAX if no data follows. */
uint64_t skip_hole_at(int descriptor, uint64_t offset);

/* Whole reads and writes on a descriptor that may be a pipe. More than `limit` bytes is EFBIG, and
 * a pending interrupt ends a wait with EINTR. They return false with errno set. */
bool read_all(int descriptor, size_t limit, struct buffer *into);
bool write_all(int descriptor, struct span bytes);

enum name_target { TO_NOTHING, TO_THIS_FILE, TO_ANOTHER_FILE };

/* Compares what a name in a folder stands for with an open file. */
enum name_target name_leads_to(int folder, const char *name, int descriptor);

/* Makes a folder and those above it. A name that exists already is left as it is. */
bool make_folders(const char *path, struct error *error);

/* Puts in an empty buffer the program's folder under the one that an XDG variable names, or under
 * $HOME/`fallback`. False if neither variable is of use. The folder need not exist. */
bool user_folder(const char *variable, const char *fallback, struct buffer *path);

/* For a path that may go on into a file: the length of the part that the host has, whose
 * `status` this fills; or 0. */
size_t path_find_start(const char *path, struct stat *status);

/* Follows symbolic links. */
bool path_is_folder(const char *path);

/* What follows the last slash, or all of a path that has none. */
const char *path_leaf(const char *path);

/* Appends the folder that holds `path`, with a slash at its end. */
void path_folder(const char *path, struct buffer *folder);
