/* Starting a mount: the checks, the image, libfuse, and going to the background. */
#include "fuse/driver.h"

#include "base/process.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

enum { LARGEST_REQUEST = 1 << 20, MEMO_BYTES = 4 << 20, PREVIEW_BYTES = 24 << 20 };

/* libfuse's log takes no context, so its last complaint is kept here. */
static char fuse_complaint[MESSAGE_SIZE];

__attribute__((format(printf, 2, 0))) static void
keep_complaint(enum fuse_log_level level, const char *format, va_list arguments)
{
    char part[MESSAGE_SIZE];
    size_t used = strlen(fuse_complaint);
    (void)level;
    vsnprintf(part, sizeof part, format, arguments);
    snprintf(fuse_complaint + used, sizeof fuse_complaint - used, "%.*s", (int)strcspn(part, "\n"),
             part);
}

static void do_init(void *context, struct fuse_conn_info *connection)
{
    struct driver *driver = context;
    /* Always send status with a listing. */
    connection->want &= ~(unsigned)(FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_SPLICE_READ);
    connection->max_write = MIN(connection->max_write, LARGEST_REQUEST);
    /* libfuse wants to hear this option twice. */
    const char *max_read = strstr(driver->options->fuse_options, "max_read=");
    if (max_read)
        connection->max_read = (unsigned)strtoul(max_read + strlen("max_read="), NULL, 10);
    connection->time_gran = 1;
    /* From this version on, a write that goes past the page cache drops the pages under it. */
    driver->may_write_direct =
        connection->proto_minor >= 39 && !driver->options->disk_options.convert;
    driver->skips_open =
        driver->read_only && connection->capable & (driver->shelf ? FUSE_CAP_NO_OPENDIR_SUPPORT
                                                                  : FUSE_CAP_NO_OPEN_SUPPORT);
}

static bool check_system(const char *folder, struct error *error)
{
    struct stat status;
    if (stat(folder, &status) != 0) {
        int code = errno;
        return fail(error, code, "%s: %s", folder,
                    code == ENOENT ? "there is no such folder; make it with mkdir first"
                    : code == ENOTCONN
                        ? "an earlier mount died here; run `orchardfs unmount` on it first"
                        : strerror(code));
    }
    if (!S_ISDIR(status.st_mode))
        return fail(error, ENOTDIR, "%s: this is not a folder; give an empty folder to mount on",
                    folder);
    if (access("/dev/fuse", F_OK) != 0)
        return fail(error, ENODEV,
                    "there is no /dev/fuse; run `modprobe fuse`, or give a container "
                    "`--device /dev/fuse`; `orchardfs get` and `put` need no mount");
    if (access("/dev/fuse", R_OK | W_OK) != 0)
        return fail(error, EACCES, "you may not open /dev/fuse; ask for its usual mode, 0666");
    if (geteuid() != 0 && !process_is_installed("fusermount3"))
        return fail(error, ENOENT, "fusermount3 is missing; install the package fuse3");
    if (geteuid() != 0 && access(folder, W_OK) != 0)
        return fail(error, EACCES, "%s: you may not write to this folder; mount on one of your own",
                    folder);
    return true;
}

static void tell_of_flaw(void *context, const struct item *item)
{
    LOCAL_BUFFER(line);
    struct driver *driver = context;
    shelf_path(driver->shelf, item, &line);
    buffer_print(&line, "%s%s", line.size ? ": " : "", item->flaw);
    driver_log_line(driver, buffer_text(&line));
}

/* Returns false if it is no shelf after all, but perhaps an image. */
static bool open_shelf(struct driver *driver)
{
    const struct mount_options *options = driver->options;
    struct shelf *shelf = shelf_might_be(options->image)
                              ? shelf_open(options->image, &options->image_options, &driver->error)
                              : NULL;
    struct item *root = shelf ? shelf_root(shelf) : NULL;
    if (!root || !item_has_items(root)) {
        shelf_close(shelf);
        return false;
    }
    shelf->tell_of_flaw = tell_of_flaw;
    shelf->context = driver;
    driver->shelf = shelf;
    driver->read_only = true;
    return true;
}

static bool open_image(struct driver *driver)
{
    const struct mount_options *options = driver->options;
    struct image_options how = options->image_options;
    how.watched = true;
    memos_start(&driver->memos, options->disk_options.previews ? PREVIEW_BYTES : MEMO_BYTES);
    if (open_shelf(driver))
        return !options->must_write ||
               fail(&driver->error, EROFS,
                    "%s: a folder or a zip of images can only be mounted read-only",
                    options->image);
    struct image *image = image_open(options->image, &how, &driver->error);
    if (!image && driver->error.code == ENOTDIR)
        error_advise(&driver->error, "to reach an image in an archive, mount the archive");
    if (!image)
        return fail_about(&driver->error, options->image);
    disk_start(&driver->disk, image, &options->disk_options, &driver->memos);
    disk_keep_forks(&driver->disk, options->image, driver_log_line, driver);
    const char *reason = image_read_only(image);
    /* What damage forbids, a repair by another program may allow. */
    driver->read_only = reason && (!image->store->takes_turns || image->device->read_only);
    follow_start(driver);
    if (reason && options->must_write)
        return fail(&driver->error, EROFS, "%s: cannot mount it writable: %s", options->image,
                    reason);
    return true;
}

static void tell_of_read_only(struct driver *driver)
{
    const struct image *image = driver->disk.image;
    if (driver->options->image_options.access < ACCESS_WRITE || driver->shelf)
        return;
    if (driver->read_only) {
        error_set(&driver->error, EROFS, "mounted read-only: %s", image_read_only(image));
        driver_log(driver, NULL);
        return;
    }
    FOR_EACH_VOLUME (volume, &image->volumes) {
        if (volume->read_only && !volume->root->sealed) {
            error_set(&driver->error, EROFS, "read-only: %s", volume->read_only);
            driver_log(driver, volume->root);
        }
    }
}

static bool add_options(const struct driver *driver, struct fuse_args *arguments)
{
    LOCAL_BUFFER(source);
    char path[PATH_MAX];
    const struct mount_options *options = driver->options;
    buffer_print(&source, "fsname=%s", realpath(options->image, path) ? path : options->image);
    char *list = NULL;
    bool ok = fuse_opt_add_opt(&list, "subtype=orchardfs,default_permissions") == 0 &&
              fuse_opt_add_opt_escaped(&list, buffer_text(&source)) == 0 &&
              (!driver->read_only || fuse_opt_add_opt(&list, "ro") == 0) &&
              (!options->debug || fuse_opt_add_opt(&list, "debug") == 0) &&
              (!options->fuse_options[0] || fuse_opt_add_opt(&list, options->fuse_options) == 0) &&
              fuse_opt_add_arg(arguments, "orchardfs") == 0 &&
              fuse_opt_add_arg(arguments, "-o") == 0 && fuse_opt_add_arg(arguments, list) == 0;
    free(list);
    return ok;
}

static enum mount_result attach(struct driver *driver)
{
    struct fuse_lowlevel_ops ops = {.init = do_init};
    struct fuse_args arguments = FUSE_ARGS_INIT(0, NULL);
    char folder[PATH_MAX];
    if (driver->shelf) {
        add_shelf_operations(&ops);
    } else {
        add_folder_operations(&ops);
        add_listing_operations(&ops);
        add_file_operations(&ops);
        add_read_operations(&ops);
        add_status_operations(&ops);
    }

    fuse_set_log_func(keep_complaint);
    if (add_options(driver, &arguments))
        driver->session = fuse_session_new(&arguments, &ops, sizeof ops, driver);
    fuse_opt_free_args(&arguments);
    fuse_set_log_func(NULL);
    if (!driver->session) {
        error_set(&driver->error, EINVAL, "%s; see `orchardfs mount --help`", fuse_complaint);
        return MOUNT_BAD_OPTION;
    }
    if (fuse_set_signal_handlers(driver->session) == 0 &&
        realpath(driver->options->folder, folder) &&
        fuse_session_mount(driver->session, folder) == 0)
        return MOUNT_DONE;
    error_set(&driver->error, EIO,
              "%s: the system refused to mount here; `orchardfs get` and `put` need no mount",
              driver->options->folder);
    return MOUNT_FAILED;
}

static void leave_terminal(struct driver *driver, int parent)
{
    int null = open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; null >= 0 && stream <= STDERR_FILENO; stream++)
        dup2(null, stream);
    if (null > STDERR_FILENO)
        close(null);
    setsid();
    openlog("orchardfs", LOG_PID, LOG_USER);
    driver->in_background = true;
    if (chdir("/") != 0 || write(parent, "", 1) != 1)
        syslog(LOG_NOTICE, "could not detach: %s", strerror(errno));
    close(parent);
}

/* `parent`, if not -1, gets a byte once the folder is usable. */
static enum mount_result run(const struct mount_options *options, int parent)
{
    struct driver driver = {.options = options};
    enum mount_result result = MOUNT_FAILED;
    if (check_system(options->folder, &driver.error) && open_image(&driver))
        result = attach(&driver);
    if (result != MOUNT_DONE) {
        options->tell(driver.error.message);
    } else {
        tell_of_read_only(&driver);
        if (parent >= 0)
            leave_terminal(&driver, parent);
        if (!driver_serve(&driver)) {
            driver_log(&driver, NULL);
            result = MOUNT_FAILED;
        }
        fuse_session_unmount(driver.session);
    }
    close_open_folders(&driver);
    shelf_close(driver.shelf);
    bool rescued = disk_stop(&driver.disk);
    follower_stop(&driver.follower);
    if (!image_close(driver.disk.image) || !rescued) {
        driver_log(&driver, NULL);
        result = MOUNT_FAILED;
    }
    if (driver.session) {
        fuse_remove_signal_handlers(driver.session);
        fuse_session_destroy(driver.session);
    }
    buffer_free(&driver.scratch);
    buffer_free(&driver.complaint);
    buffer_free(&driver.expired);
    return result;
}

/* The child opens the image, so that the lock names the process that holds it. */
enum mount_result mount_run(const struct mount_options *options)
{
    if (options->foreground)
        return run(options, -1);
    int ready[2];
    pid_t child = pipe2(ready, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0) {
        options->tell("cannot start a process for the mount; try -f");
        return MOUNT_FAILED;
    }
    close(ready[child == 0 ? 0 : 1]);
    if (child == 0)
        exit((int)run(options, ready[1]));

    char byte;
    int status = 0;
    bool mounted = read(ready[0], &byte, 1) == 1;
    close(ready[0]);
    if (mounted)
        return MOUNT_DONE;
    waitpid(child, &status, 0);
    return WIFEXITED(status) && WEXITSTATUS(status) == MOUNT_BAD_OPTION ? MOUNT_BAD_OPTION
                                                                        : MOUNT_FAILED;
}
