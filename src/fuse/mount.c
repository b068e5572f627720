/* A mount from its start to its end: opening the tree, going to the background, and closing. */
#include "base/io.h"
#include "fuse/attach.h"
#include "vfs/walk.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

/* ---- Opening ---- */

static void tell_of_flaw(void *context, const char *path, const char *flaw)
{
    LOCAL_BUFFER(line);

    buffer_print(&line, "%s%s%s", path, path[0] ? ": " : "", flaw);
    driver_log_line(context, buffer_text(&line));
}

static bool open_tree(struct driver *driver)
{
    struct vfs_options options = driver->options->vfs;
    struct vnode root;

    options.need = VFS_DISK_IF_ONE;
    options.image.watched = true;
    driver->vfs = vfs_open(driver->options->image, &options, &driver->error);
    if (!driver->vfs || !vfs_root(driver->vfs, &root))
        return false;

    if (!vnode_is_root(root) && !vnode_is_shelf(root))
        return fail(&driver->error, EINVAL,
                    "this is a folder on a disk; mount the whole disk, or a partition with "
                    "-o partition=N");
    driver->disk = driver->vfs->direct;
    driver->disk_root = vfs_top(driver->vfs).view.node;
    driver->root_is_direct = vnode_is_direct(driver->vfs, root);

    if (!vfs_honours_choice(driver->vfs, &root))
        return false;
    driver->vfs->tell_of_flaw = tell_of_flaw;
    driver->vfs->context = driver;
    return true;
}

static bool decide_access(struct driver *driver)
{
    bool must_write = driver->options->must_write;

    if (!driver->root_is_direct) {
        driver->read_only = true;
        if (must_write)
            return fail(&driver->error, EROFS,
                        "a folder, a zip, or an image in another can only be mounted read-only");
        return true;
    }

    const struct image *image = driver->disk->image;
    const char *reason = image_read_only(image);
    if (reason && must_write)
        return fail(&driver->error, EROFS, "cannot mount it writable: %s", reason);

    /* What damage forbids, a repair by another program may allow. */
    bool may_be_mended = image->store->takes_turns && !image->device->read_only;
    driver->read_only = reason && !may_be_mended;
    return true;
}

/* Whether the folder is a file, and the image is not. */
static bool are_swapped(const struct mount_options *options)
{
    struct stat status;
    if (stat(options->folder, &status) != 0)
        return false;
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return false;

    return !path_find_start(options->image, &status) || S_ISDIR(status.st_mode);
}

static bool start_driver(struct driver *driver)
{
    const struct mount_options *options = driver->options;

    if (are_swapped(options))
        return fail(&driver->error, ENOTDIR,
                    "%s: this is not a folder; did you mean to give it first? The order is "
                    "`orchardfs IMAGE DIR`",
                    options->folder);
    if (!attach_is_possible(options->folder, &driver->error))
        return false;
    if (!open_tree(driver) || !decide_access(driver))
        return fail_about(&driver->error, options->image);

    if (driver->root_is_direct)
        disk_keep_forks(driver->disk, options->image, driver_log_line, driver);
    if (driver->disk)
        follow_start(driver);
    return true;
}

static void tell_of_read_only(struct driver *driver)
{
    bool expects_to_write = driver->options->vfs.image.access >= ACCESS_WRITE;
    if (!expects_to_write || !driver->root_is_direct)
        return;

    const struct image *image = driver->disk->image;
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

/* ---- Running ---- */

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

static bool serve(struct driver *driver, int parent)
{
    tell_of_read_only(driver);
    if (parent >= 0)
        leave_terminal(driver, parent);

    bool ok = driver_serve(driver);
    if (!ok)
        driver_log(driver, NULL);
    fuse_session_unmount(driver->session);
    return ok;
}

/* For a driver in any state. Fails if the last sync or rescue does. */
static bool stop_driver(struct driver *driver)
{
    close_open_folders(driver);
    follower_stop(&driver->follower);

    bool ok = vfs_close(driver->vfs);
    if (!ok)
        driver_log(driver, NULL);

    ending_release_signals();
    if (driver->session)
        fuse_session_destroy(driver->session);
    buffer_free(&driver->scratch);
    buffer_free(&driver->complaint);
    buffer_free(&driver->expired);
    buffer_free(&driver->unsettled);
    return ok;
}

/* `parent`, if not -1, gets a byte once the folder is usable. */
static enum mount_result run(const struct mount_options *options, int parent)
{
    struct driver driver = {.options = options};

    enum mount_result result = start_driver(&driver) ? attach(&driver) : MOUNT_FAILED;
    if (result != MOUNT_DONE)
        options->tell(driver.error.message);
    else if (!serve(&driver, parent))
        result = MOUNT_FAILED;

    return stop_driver(&driver) ? result : MOUNT_FAILED;
}

static enum mount_result wait_for_child(pid_t child, int ready)
{
    char byte;
    int status = 0;

    bool is_mounted = read(ready, &byte, 1) == 1;
    close(ready);
    if (is_mounted)
        return MOUNT_DONE;

    waitpid(child, &status, 0);
    bool had_bad_option = WIFEXITED(status) && WEXITSTATUS(status) == MOUNT_BAD_OPTION;
    return had_bad_option ? MOUNT_BAD_OPTION : MOUNT_FAILED;
}

/* The child opens the image, so that the lock names the process that holds it. */
enum mount_result mount_run(const struct mount_options *options)
{
    if (options->foreground)
        return run(options, -1);

    int ready[2];
    pid_t child = open_pipe(ready, 0) ? fork() : -1;
    if (child < 0) {
        options->tell("cannot start a process for the mount; try -f");
        return MOUNT_FAILED;
    }

    if (child == 0) {
        close(ready[0]);
        exit((int)run(options, ready[1]));
    }
    close(ready[1]);
    return wait_for_child(child, ready[0]);
}
