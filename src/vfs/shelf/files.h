/* Reading the host's own files, which other programs may be changing. */
#pragma once

#include "vfs/cache.h"

struct facts facts_of(const struct stat *status);

/* How long ago, in nanoseconds, the file last changed. */
int64_t facts_age(const struct facts *facts);

/* For the cache. The first opens the descriptor, and the second, called before the file is opened
 * as an image, finds its journal, offers its resource fork, and copies it if another program holds
 * it. */
bool shelf_open_file(struct vfs *vfs, struct opened *opened);
void shelf_prepare_image(struct vfs *vfs, struct opened *opened);
void shelf_close_file(struct opened *opened);

/* The descriptor of a file or a folder, which stays the cache's. Or -1, with the error set. */
int shelf_descriptor(struct vfs *vfs, struct item *item);

/* Whether a file that another program holds open may differ from the copy that is shown. */
bool shelf_file_has_drifted(const struct item *item);

/* Call after reading from a file. If it has changed, what was read must not be used. */
bool shelf_file_was_overtaken(struct item *item);

/* Appends where a symbolic link leads. */
bool shelf_read_link(struct vfs *vfs, struct item *item, struct buffer *target);

/* A plain file's own attributes, of which only those in the namespace `user` show. The first
 * appends each name and a NUL. */
void shelf_list_attributes(struct vfs *vfs, struct item *item, struct buffer *names);
bool shelf_get_attribute(struct vfs *vfs, struct item *item, const char *name,
                         struct buffer *value);
