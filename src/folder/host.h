/* An image as a Unix folder. Each call here is one operation of the mount and one transaction:
 * it has been committed when it returns true, and has changed nothing when it returns false. */
#pragma once

#include "codec/wrapper/suffix.h"
#include "volume/image.h"
#include "volume/parcel.h"

#include <sys/types.h>

struct host_options {
    enum metadata_mode metadata;
    bool no_sidecars;
    bool convert;
    bool fit_names;
};

/* What a file leaves to the next one of its name, when the same process makes that. */
struct legacy {
    pid_t process;
    uint64_t folder_id; /* 0 if there is no legacy */
    struct parcel parcel;
    bool is_new, has_own_type, has_own_fork; /* as the file's state had them */
};

/* The NAPS fork of the file that was last removed. `mv NAME#* elsewhere` comes for it next. */
struct remnant {
    struct node *node; /* NULL if there is none */
    pid_t process;
    uint64_t folder_id;
    struct buffer name;
};

struct host {
    struct image *image;
    struct error *error;
    struct host_options options;
    pid_t caller; /* the thread on whose behalf the present call is made */
    struct legacy legacies[4];
    size_t next_legacy;
    struct remnant remnant;
    struct buffer doomed; /* the open nodes that the present call means to remove */
};

/* A file goes by up to three names: NAME, NAME#rsrc and ._NAME. */
enum view_kind { VIEW_DATA, VIEW_FORK, VIEW_SIDECAR, VIEW_KINDS };

struct view {
    struct node *node;
    enum view_kind kind;
};

void host_start(struct host *host, struct image *image, const struct host_options *options);

/* Call before closing the image. */
void host_stop(struct host *host);

/* ---- Names (names.c). All are in UTF-8, composed or not. ---- */

bool host_lookup(struct host *host, struct node *folder, const char *name, struct view *found);

/* The file that a name is about, even if the name itself does not exist. Or NULL. */
struct node *host_file_named(const struct host *host, struct node *folder, const char *name);

/* Appends the name that a listing shows. */
void host_name(const struct host *host, struct view view, struct buffer *name);

/* Appends a `struct view` for each name in a folder. */
bool host_list(struct host *host, struct node *folder, struct buffer *views);

/* Whether `name` will lead every process to this view, until it is renamed or removed. */
bool host_name_is_stable(const struct host *host, struct view view, const char *name);

/* ---- Entries (entries.c) ---- */

struct creation {
    bool is_folder;
    bool locked;
    /* These two matter for a file that is there already, under a name with another type. */
    bool truncates;
    bool overrides_lock;
};

/* A file is opened for writing as well. */
bool host_create(struct host *host, struct node *folder, const char *name, struct creation how,
                 struct view *made);
bool host_remove(struct host *host, struct view view);
bool host_rename(struct host *host, struct view view, struct node *folder, const char *name,
                 bool may_replace);

/* ---- Content (content.c) ---- */

struct view_status {
    uint64_t size;
    uint64_t blocks;
    time_t modified;
    bool read_only;
};

/* Fails with ESTALE for a view that has been removed and is not open. */
bool host_status(struct host *host, struct view view, struct view_status *status);

/* Whether its bytes change only by writes to this very view. */
bool host_content_is_stable(const struct host *host, struct view view);

/* Whether writes wait in memory for host_flush(). */
bool host_needs_flush(const struct host *host, struct view view);

bool host_open(struct host *host, struct view view, bool for_writing);
bool host_is_open(struct view view);
bool host_flush(struct host *host, struct view view);

/* The view is closed even if this fails. */
bool host_close(struct host *host, struct view view, bool was_writing);

/* Cuts `*into` to what was read. */
bool host_read(struct host *host, struct view view, uint64_t offset, struct span *into);
bool host_write(struct host *host, struct view view, uint64_t offset, struct span bytes);
bool host_truncate(struct host *host, struct view view, uint64_t size);
bool host_seek(struct host *host, struct view view, bool hole, uint64_t *offset);

/* ---- Properties (properties.c) ---- */

/* Sets the lock or the date of modification. */
bool host_update(struct host *host, struct view view, const struct metadata *change);

/* Appends each name and a NUL. */
void host_list_attributes(struct view view, struct buffer *names);
bool host_get_attribute(struct host *host, struct view view, const char *name,
                        struct buffer *value);
bool host_set_attribute(struct host *host, struct view view, const char *name, struct span value);
bool host_remove_attribute(struct host *host, struct view view, const char *name);
