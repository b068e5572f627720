/* What the parts of the FUSE driver share. Requests are served one at a time, and all of them find
 * their files in the one tree. Only what is in its direct image can be changed. */
#pragma once

#define FUSE_USE_VERSION 35

/* Without this, macFUSE gives the operations types of its own. */
#define FUSE_DARWIN_ENABLE_EXTENSIONS 0

#include "fuse/mount.h"
#include "image/follower.h"
#include "os/dialect.h"
#include "os/queue.h"
#include "vfs/vnode.h"

#include <fuse_lowlevel.h>
#include <stdatomic.h>
#include <sys/ioctl.h>

/* Asks a mount's root for the process that serves it. */
#define IOCTL_DRIVER_PROCESS _IOR('o', 0xA2, int32_t)

/* Asks it for the part of its report of rescues that starts at `offset`. */
struct report_part {
    uint32_t offset;
    char text[4092];
};
#define IOCTL_RESCUES _IOWR('o', 0xA3, struct report_part)

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): there is only one */
struct driver {
    const struct mount_options *options;
    struct error error;
    struct vfs *vfs;
    struct disk *disk;      /* the tree's direct image, or NULL */
    struct node *disk_root; /* which stays its root while it is being read again */
    bool root_is_direct;    /* the mount shows that image itself, and not one within it */
    bool read_only;
    bool in_background;
    struct fuse_session *session;
    struct buffer scratch; /* for replies */

    /* What the kernel can do. */
    bool skips_open, skips_opendir; /* it opens without asking */
    bool may_write_direct;

    /* follow.c */
    struct follower follower;
    bool told_of_halt;
    bool kernel_is_told; /* that the image has changed, and has not been answered since */
    bool kernel_may_cache;
    bool was_asked;          /* since the last look at the image */
    int64_t next_look;       /* or 0 if the kernel holds nothing that could go stale unnoticed */
    unsigned readings;       /* of the follower's, those that have been acted on */
    struct buffer complaint; /* what was last logged of the image's state */

    /* notice.c */
    struct buffer expired; /* what the kernel is to forget */
    atomic_uint notices;   /* those that threads have yet to deliver */

    /* shrunk.c */
    struct buffer unsettled; /* a bool for each node's id: its new size may have been ignored */
    int64_t gave_up_at;      /* waiting for notices */

    /* listing.c */
    LIST_HEAD(, open_folder) open_folders;
    unsigned full_listings; /* how many more are to bring the files' status along */

    /* read.c */
    uint64_t last_opened, sent_ahead; /* the ids of nodes */
    fuse_ino_t last_unreadable;       /* which has been logged */

    /* status.c */
    bool told_of_quiet;

    /* session.c */
    int64_t synced_at, last_request;
    unsigned long_gaps; /* between requests, in a row */
};

/* ---- inode.c: from the kernel's inodes to the tree, and back ---- */

/* The driver that a request is for. Also notes who is asking. */
struct driver *driver_of(fuse_req_t request);

enum intent { TO_LOOK, TO_CHANGE };

/* Brings the tree up to date with the host, and finds an inode in it. To change one fails unless it
 * is in the direct image, and waits for the mount's turn if that is shared. */
bool inode_find(struct driver *driver, fuse_ino_t inode, enum intent intent, struct vnode *vnode);

/* The same for a request. If it fails, it answers the request and returns NULL. */
struct driver *inode_admit(fuse_req_t request, fuse_ino_t inode, enum intent intent,
                           struct vnode *vnode);

/* Fails with EROFS if a name in the direct image is about a file that shows as a folder: as its
 * own name, its sidecar's, or one with other types. Such a file is no empty folder to be removed.
 */
bool inode_name_may_change(struct driver *driver, struct vnode folder, const char *name);

/* If an inode is in the direct image, gives its view as the tree last stood, whatever has happened
 * to the image since. For work that must not fail, such as a close. */
bool inode_is_direct(const struct driver *driver, fuse_ino_t inode, struct view *view);

/* The inode of a view in the direct image. */
fuse_ino_t inode_of_view(const struct driver *driver, struct view view);

/* The status as the kernel is to have it, with the mount's owner and umask. Send it at once. */
bool inode_status(struct driver *driver, struct vnode vnode, struct stat *status);

/* Whether the kernel may keep the status and pages of a view in the direct image until it is told
 * otherwise. */
bool inode_may_be_cached(const struct driver *driver, struct view view);

/* How long, in seconds, the kernel may keep that status. */
double inode_timeout(const struct driver *driver, struct vnode vnode);

/* Describes what `name` leads to. Call inode_hold() if the kernel takes it. */
bool inode_entry(struct driver *driver, struct vnode vnode, const char *name,
                 struct fuse_entry_param *entry);

/* Keeps an inode good until the kernel forgets it. */
void inode_hold(struct driver *driver, struct vnode vnode);

/* Tells the kernel that a file in the direct image has changed by a route that it cannot see. */
void inode_expire_status(struct driver *driver, struct node *node);

/* ---- reply.c ---- */

/* Answers with success, or with the driver's error. */
void reply(fuse_req_t request, bool ok);

/* Answers with the description of what `name` leads to. */
void reply_entry(fuse_req_t request, struct vnode vnode, const char *name);

/* Answers with an extended attribute, or a list of them. A size of 0 asks how large it is. */
void reply_value(fuse_req_t request, const struct buffer *value, size_t size);

/* Gives `size` bytes for a reply, which are good until the next call. */
bool reply_room(struct driver *driver, size_t size, struct span *room);

/* ---- notice.c ---- */

/* These make the kernel forget a name, or an inode's status and pages, soon after the next call of
 * notices_send(). */
void notice_name(struct driver *driver, fuse_ino_t folder, const char *name);
void notice_content(struct driver *driver, fuse_ino_t inode);
void notices_send(struct driver *driver);

/* Makes it forget an inode's status at once. Where that cannot be done, it was never allowed
 * to keep one. Returns whether it may know the inode. */
bool notice_status(struct driver *driver, fuse_ino_t inode);

/* ---- follow.c: these need a direct image ---- */

void follow_start(struct driver *driver);

/* Reads the image again if another program has changed it. To change it also takes the turn. */
bool follow_prepare(struct driver *driver, enum intent intent);

/* Call after reading from the image. If it has changed meanwhile, the bytes must not be used. */
bool follow_was_overtaken(struct driver *driver);

/* Call after each request. */
void follow_rest(struct driver *driver);

/* Call between requests. Returns when to call it again: in milliseconds, or -1 for at an event. */
int follow_idle(struct driver *driver, bool has_events);

/* ---- read.c ---- */

/* Call as a file in the direct image is opened for reading: the first before the answer, and the
 * second after it. */
void read_ahead_file(struct driver *driver, struct view view);
void read_ahead_next_file(struct driver *driver, const struct node *node);

/* ---- log.c: to the terminal in the foreground, and else to the system's log ---- */

/* Logs the driver's error. `about` may be NULL. */
void driver_log(struct driver *driver, const struct node *about);

/* `context` is the driver. */
void driver_log_line(void *context, const char *line);

/* ---- session.c ---- */

/* Serves requests until the folder is unmounted or a signal comes. */
bool driver_serve(struct driver *driver);

/* ---- ending.c ---- */

/* Makes SIGINT, SIGTERM and SIGHUP end the session, unless they are ignored. */
bool ending_catch_signals(struct fuse_session *session);

/* A descriptor that is readable once one of those has come. */
int ending_descriptor(void);

/* Call before the session is destroyed. */
void ending_release_signals(void);

/* ---- The one table of operations, by what they work on ---- */

void add_name_operations(struct fuse_lowlevel_ops *ops);
void add_listing_operations(struct fuse_lowlevel_ops *ops);
void add_file_operations(struct fuse_lowlevel_ops *ops);
void add_read_operations(struct fuse_lowlevel_ops *ops);
void add_status_operations(struct fuse_lowlevel_ops *ops);

/* The kernel drops the releases that are still on their way at an unmount. */
void close_open_folders(struct driver *driver);
