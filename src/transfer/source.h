/* What `put` copies from: a file or a folder, on the host or in an image. */
#pragma once

#include "transfer/host_file.h"

struct source;
struct vfs;

struct source_options {
    bool raw;               /* take only the data, the date and the lock */
    bool sectors;           /* a DOS file is all of its sectors */
    enum encoding encoding; /* of the names in images and wrappers */
    uint64_t limit;         /* the most that is taken from a pipe */
};

/* `child` is NULL if it cannot be opened, and the error then says why. It is closed after the
 * visit. Returns false to stop. */
typedef bool source_visitor(void *context, const char *name, struct source *child);

enum source_walk { WALK_DONE, WALK_STOPPED, WALK_CANNOT_LIST };

struct source_kind {
    /* As host_file_read(). */
    bool (*read)(struct source *source, struct whole_file *file);
    /* Visits what a folder holds: in the order of the names on the host, and else in the disk's. */
    enum source_walk (*walk)(struct source *folder, source_visitor *visit, void *context);
    /* For one that was opened by its path. */
    void (*close)(struct source *source);
};

struct source {
    const struct source_kind *kind;
    const struct source_options *options;
    struct error *error;
    bool is_folder;
    bool means_content; /* its path stands for what it holds, and gives it no name of its own */

    /* host_source.c */
    struct host_file host;
    struct buffer name;

    /* image_source.c */
    struct vfs *vfs;
    struct node *node; /* NULL for one of the host's */
};

/* Whether a path goes on past a file of the host's, if only by a slash. */
bool source_goes_past_file(const char *path);

/* Opens what a path leads to; "-" is standard input. It is refused if it lies inside the host file
 * `being_written`. `options` must outlive it. Close it even if this fails. */
bool source_open(struct source *source, const char *path, const char *being_written,
                 const struct source_options *options, struct error *error);
void source_close(struct source *source);

/* The node, if the source is a file of an old machine's, whose types say how to read its data. For
 * one of the host's, or in a zip of such, NULL. */
const struct node *source_native_node(const struct source *source);

/* For source_open(). `length` is that of the part of the path that the host has. */
bool host_source_open(struct source *source, const char *path);
bool image_source_open(struct source *source, const char *path, size_t length);

/* Puts a path in an empty buffer, without the slashes at its end. "/" stays as it is. */
void path_trim_slashes(const char *path, struct buffer *trimmed);

/* Whether a path that has been trimmed so ends in no name: it is "/", or ends in "." or "..". */
bool path_names_content(const char *path);
