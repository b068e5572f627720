#include "fuse/attach.h"

#include "base/process.h"
#include "os/dialect.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LARGEST_REQUEST = 1 << 20 };

/* ---- What a mount needs ---- */

static bool check_folder(const char *folder, struct error *error)
{
    struct stat status;

    if (stat(folder, &status) == 0) {
        if (S_ISDIR(status.st_mode))
            return true;
        return fail(error, ENOTDIR, "%s: this is not a folder; give an empty folder to mount on",
                    folder);
    }

    if (errno == ENOENT)
        return fail(error, ENOENT, "%s: there is no such folder; make it with mkdir first", folder);
    if (errno == ENOTCONN)
        return fail(error, ENOTCONN,
                    "%s: an earlier mount died here; run `orchardfs unmount` on it first", folder);
    return fail(error, errno, "%s: %s", folder, strerror(errno));
}

bool attach_is_possible(const char *folder, struct error *error)
{
    if (!check_folder(folder, error))
        return false;

    /* Other systems have other devices and helpers, of which libfuse tells. */
    if (!HOST_IS_LINUX)
        return true;

    if (access("/dev/fuse", F_OK) != 0)
        return fail(error, ENODEV,
                    "there is no /dev/fuse; run `modprobe fuse`, or give a container "
                    "`--device /dev/fuse`; `orchardfs get` and `put` need no mount");
    if (access("/dev/fuse", R_OK | W_OK) != 0)
        return fail(error, EACCES, "you may not open /dev/fuse; ask for its usual mode, 0666");
    if (geteuid() == 0)
        return true;

    if (!process_is_installed("fusermount3"))
        return fail(error, ENOENT, "fusermount3 is missing; install the package fuse3");
    if (access(folder, W_OK) != 0)
        return fail(error, EACCES, "%s: you may not write to this folder; mount on one of your own",
                    folder);
    return true;
}

/* ---- The session ---- */

/* libfuse's log takes no context, so its last complaint is kept here. */
static char fuse_complaint[MESSAGE_SIZE];

__attribute__((format(printf, 2, 0))) static void
keep_complaint(enum fuse_log_level level, const char *format, va_list arguments)
{
    char part[MESSAGE_SIZE];
    size_t used = strlen(fuse_complaint);
    (void)level;

    vsnprintf(part, sizeof part, format, arguments);
    int length = (int)strcspn(part, "\n");
    snprintf(fuse_complaint + used, sizeof fuse_complaint - used, "%.*s", length, part);
}

static void do_init(void *context, struct fuse_conn_info *connection)
{
    struct driver *driver = context;

    /* Always send status with a listing. */
    connection->want &= ~(unsigned)(FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_SPLICE_READ);
    connection->time_gran = 1;

    /* This also shrinks libfuse's buffer, and only Linux keeps its requests within it. */
    if (HOST_IS_LINUX)
        connection->max_write = MIN(connection->max_write, LARGEST_REQUEST);

    /* libfuse wants to hear this option twice. */
    const char *max_read = strstr(driver->options->fuse_options, "max_read=");
    if (max_read)
        connection->max_read = (unsigned)strtoul(max_read + strlen("max_read="), NULL, 10);

    /* From this version on, a write that goes past the page cache drops the pages under it. */
    driver->may_write_direct = connection->proto_minor >= 39 && !driver->options->vfs.disk.convert;

    /* FreeBSD offers to open without asking, but does so only if the answer to this request takes
     * the offer up, which libfuse's never does. Every open would fail. */
    unsigned offered = HOST_IS_LINUX ? connection->capable : 0;

    /* Only the direct image's files and folders keep anything while they are open. */
    driver->skips_open = driver->read_only && offered & FUSE_CAP_NO_OPEN_SUPPORT;
    driver->skips_opendir = !driver->root_is_direct && offered & FUSE_CAP_NO_OPENDIR_SUPPORT;
}

/* What the table of mounts shows as the source. */
static bool add_source(const char *image, char **list)
{
    LOCAL_BUFFER(option);
    char real[PATH_MAX];

    const char *source = realpath(image, real) ? real : image;
    if (!MOUNT_OPTIONS_HOLD_COMMAS && strchr(source, ','))
        source = "orchardfs";

    buffer_print(&option, "fsname=%s", source);
    return fuse_opt_add_opt_escaped(list, buffer_text(&option)) == 0;
}

static bool list_options(const struct driver *driver, char **list)
{
    const struct mount_options *options = driver->options;
    if (!add_source(options->image, list))
        return false;

    /* With default_permissions, some kernels ask for a folder's mode after each new file. In
     * return, the kernel enforces locks and modes. */
    const char *const others[] = {"subtype=orchardfs,default_permissions",
                                  driver->read_only ? "ro" : "", options->debug ? "debug" : "",
                                  options->fuse_options};
    for (size_t i = 0; i < COUNT(others); i++)
        if (others[i][0] && fuse_opt_add_opt(list, others[i]) != 0)
            return false;
    return true;
}

static struct fuse_session *new_session(struct driver *driver)
{
    struct fuse_lowlevel_ops ops = {.init = do_init};
    add_name_operations(&ops);
    add_listing_operations(&ops);
    add_file_operations(&ops);
    add_read_operations(&ops);
    add_status_operations(&ops);

    char *list = NULL;
    if (!list_options(driver, &list)) {
        free(list);
        return NULL;
    }

    char *words[] = {"orchardfs", "-o", list, NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(COUNT(words) - 1, words);
    struct fuse_session *session = fuse_session_new(&arguments, &ops, sizeof ops, driver);
    fuse_opt_free_args(&arguments);
    free(list);
    return session;
}

static bool mount_session(struct driver *driver)
{
    char folder[PATH_MAX];

    if (!ending_catch_signals(driver->session) || !realpath(driver->options->folder, folder))
        return false;
    return fuse_session_mount(driver->session, folder) == 0;
}

enum mount_result attach(struct driver *driver)
{
    fuse_set_log_func(keep_complaint);
    driver->session = new_session(driver);
    fuse_set_log_func(NULL);
    if (!driver->session) {
        error_set(&driver->error, EINVAL, "%s; see `orchardfs mount --help`", fuse_complaint);
        return MOUNT_BAD_OPTION;
    }

    if (!mount_session(driver)) {
        error_set(&driver->error, EIO,
                  "%s: the system refused to mount here; `orchardfs get` and `put` need no mount",
                  driver->options->folder);
        return MOUNT_FAILED;
    }
    return MOUNT_DONE;
}
