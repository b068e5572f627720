/* What the parts of the FUSE driver share. Requests are served one at a time. */
#pragma once

#define FUSE_USE_VERSION 35

#include "fuse/mount.h"
#include "image/follower.h"
#include "vfs/shelf/shelf.h"

#include <fuse_lowlevel.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/queue.h>

/* Asks a mount's root for the process that serves it. */
#define IOCTL_DRIVER_PROCESS _IOR('o', 0xA2, int32_t)

/* Asks it for the part of its report of rescues that starts at `offset`. */
struct report_part {
    uint32_t offset;
    char text[4092];
};
#define IOCTL_RESCUES _IOWR('o', 0xA3, struct report_part)

/* The low bits of an inode are its kind of view. */
enum { KIND_BITS = 3, KIND_MASK = (1 << KIND_BITS) - 1 };

struct driver {
    const struct mount_options *options;
    struct error error;
    struct shelf *shelf; /* or NULL, and then the host has an image */
    struct disk disk;
    struct memos memos;
    struct follower follower;
    struct fuse_session *session;
    bool read_only;
    bool in_background;
    bool skips_open; /* the kernel opens files without asking */
    bool may_write_direct;
    bool told_of_halt;
    bool kernel_is_told; /* that the image has changed, and has not been answered since */
    bool kernel_may_cache;
    bool was_asked;    /* since the last look at the image */
    int64_t next_look; /* or 0 if the kernel holds nothing that could go stale unnoticed */
    uint64_t last_opened, sent_ahead; /* the ids of nodes */
    fuse_ino_t last_unreadable;       /* which has been logged */
    unsigned full_listings; /* of a shelf: how many more are to bring the files' status along */
    int64_t synced_at, last_request;
    unsigned long_gaps;            /* between requests, in a row */
    unsigned readings;             /* of the follower's, those that have been acted on */
    struct buffer complaint;       /* what was last logged of the image's state */
    struct buffer expired;         /* notice.c: what the kernel is to forget */
    struct buffer scratch;         /* for replies */
    LIST_HEAD(, listing) listings; /* of the open folders */
    atomic_uint notices;           /* those that threads have yet to deliver */
};

/* ---- inode.c ---- */

/* Also notes who is asking. */
struct driver *driver_of(fuse_req_t request);

struct view view_of(const struct driver *driver, fuse_ino_t inode);
struct node *folder_of(const struct driver *driver, fuse_ino_t inode);
fuse_ino_t inode_of(const struct driver *driver, struct view view);

/* The inode number that programs see. */
ino_t inode_serial(struct view view);

/* All but that. */
bool view_status(const struct driver *driver, struct disk *disk, struct view view,
                 struct stat *status);

bool inode_status(struct driver *driver, struct view view, struct stat *status);

/* How long the kernel may keep that status. */
double inode_timeout(const struct driver *driver, struct view view);

/* Describes the view that `name` leads to. If the kernel is told, add a pin to its node. */
bool inode_entry(struct driver *driver, struct view view, const char *name,
                 struct fuse_entry_param *entry);

/* Answers with that description, or with the error if not `found`. */
void inode_reply_entry(fuse_req_t request, bool found, struct view view, const char *name);

/* Answers with success, or with the driver's error. */
void inode_reply(fuse_req_t request, bool ok);

/* Answers for an extended attribute, or a list of them. A size of 0 asks how large it is. */
void inode_reply_value(fuse_req_t request, bool ok, const struct buffer *value, size_t size);

/* Tells the kernel that a file's status has changed by a route that it cannot see. */
void inode_expire_status(struct driver *driver, struct node *node);

/* ---- notice.c ---- */

/* These make the kernel forget a name, or an inode's status and pages, soon after the next call of
 * notices_send(). */
void notice_name(struct driver *driver, fuse_ino_t folder, const char *name);
void notice_content(struct driver *driver, fuse_ino_t inode);
void notices_send(struct driver *driver);

/* ---- follow.c ---- */

void follow_start(struct driver *driver);

enum intent { TO_LOOK, TO_CHANGE };

/* Brings the tree up to date for a request about `inode`. If that fails, or the inode has gone,
 * answers the request and returns NULL. */
struct driver *follow_admit(fuse_req_t request, fuse_ino_t inode, enum intent intent);

/* The same, without an answer. */
bool follow_prepare(struct driver *driver, struct view view, enum intent intent);

/* Call after reading from the image. If it has changed meanwhile, the bytes must not be used. */
bool follow_was_overtaken(struct driver *driver);

/* Call after each request. */
void follow_rest(struct driver *driver);

/* Call between requests. Returns when to call it again: in milliseconds, or -1 for at an event. */
int follow_idle(struct driver *driver, bool has_events);

/* ---- read.c ---- */

/* Call as a file is opened for reading, before the answer; and the second after it. */
void read_ahead_file(struct driver *driver, struct view view);
void read_ahead_next_file(struct driver *driver, const struct node *node);

/* ---- session.c ---- */

/* Logs the driver's error: to the terminal in the foreground, and else to the system's log. */
void driver_log(struct driver *driver, const struct node *about);

void driver_log_line(void *context, const char *line);

/* Serves requests until the folder is unmounted or a signal comes. */
bool driver_serve(struct driver *driver);

/* ---- The operations, by what they work on ---- */

void add_folder_operations(struct fuse_lowlevel_ops *ops);
void add_listing_operations(struct fuse_lowlevel_ops *ops);
void close_open_folders(struct driver *driver);
void add_file_operations(struct fuse_lowlevel_ops *ops);
void add_read_operations(struct fuse_lowlevel_ops *ops);
void add_status_operations(struct fuse_lowlevel_ops *ops);

/* A shelf has its own, in place of all those. */
void add_shelf_operations(struct fuse_lowlevel_ops *ops);
void answer_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, void *argument,
                  struct fuse_file_info *file, unsigned flags, const void *input, size_t input_size,
                  size_t output_size);
