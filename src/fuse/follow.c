/* Keeping the kernel's caches true to the direct image, which other programs may write to. */
#include "fuse/driver.h"

enum { WORK_MS = 20, LOOK_MS = 400 };

/* An image that nobody asks about is not read again for each write of an emulator. */
#define UNASKED_QUIET (150 * MILLISECOND)

static struct store *store_of(const struct driver *driver)
{
    return driver->disk->image->store;
}

/* ---- Telling the kernel ---- */

/* The status goes at once, so that the kernel asks before it next trusts a size or a page. */
static void expire_node(struct driver *driver, struct node *node)
{
    const struct disk_options *options = &driver->disk->options;
    enum view_kind last = options->bundle || options->previews ? VIEW_PREVIEW : VIEW_SIDECAR;

    for (enum view_kind kind = VIEW_DATA; kind <= last; kind++) {
        fuse_ino_t inode = inode_of_view(driver, (struct view){node, kind});
        if (notice_status(driver, inode))
            notice_content(driver, inode);
    }
}

static void expire_everything(struct driver *driver)
{
    struct node *root = driver->disk->image->volumes.tree.root;

    FOR_EACH_NODE (node, root)
        if (node == root || disk_pins(driver->disk, node))
            expire_node(driver, node);
    notices_send(driver);
}

/* `now` is what has taken the node's place, or NULL. */
static void node_changes(void *context, struct node *node, const struct node *now)
{
    struct driver *driver = context;
    disk_forget_node(node);

    /* The size of converted text cannot be told from that of its file. */
    bool is_shorter = now && now->entry.size[DATA_FORK] < node->entry.size[DATA_FORK];
    if (is_shorter || (now && driver->disk->options.convert))
        disk_note_shrunk(node);

    /* With `nested`, the same name may now stand for a folder. */
    bool keeps_name = now && strcmp(node_name(node), node_name(now)) == 0;
    bool may_open = driver->vfs->options.nested && !node->is_folder;
    if ((!keeps_name || may_open) && node->parent && disk_pins(driver->disk, node)) {
        fuse_ino_t folder = inode_of_view(driver, (struct view){node->parent, VIEW_DATA});
        notice_name(driver, folder, node_name(node));
    }
}

/* ---- Telling the user ---- */

/* Appends nothing if all is well. */
static void describe_state(const struct driver *driver, struct buffer *state)
{
    const struct store *store = store_of(driver);

    if (driver->follower.loss.code) {
        buffer_print(state, "%s", driver->follower.loss.message);
        return;
    }
    if (!store->seen.exists) {
        buffer_print(state, "the image has been removed; its files can still be read");
        return;
    }
    if (!store->takes_turns)
        return;

    FOR_EACH_VOLUME (volume, &driver->disk->image->volumes) {
        if (volume->read_only && !volume->root->sealed) {
            buffer_print(state, "read-only for now: %s", volume->read_only);
            return;
        }
    }
}

/* Each state is logged once. */
static void tell_of_state(struct driver *driver)
{
    LOCAL_BUFFER(state);

    describe_state(driver, &state);
    if (span_equal(buffer_span(&state), buffer_span(&driver->complaint)))
        return;

    driver_log_line(driver, state.size ? buffer_text(&state) : "the image is in order again");
    buffer_resize(&driver->complaint, 0);
    buffer_append(&driver->complaint, buffer_span(&state));
}

static void tell_of_halt(struct driver *driver)
{
    const char *reason = store_of(driver)->halted;

    if (reason && !driver->read_only && !driver->told_of_halt)
        driver_log_line(driver, reason);
    driver->told_of_halt = reason != NULL;
}

/* ---- Following ---- */

void follow_start(struct driver *driver)
{
    follower_start(&driver->follower, driver->disk->image, (struct observer){driver, node_changes});
    describe_state(driver, &driver->complaint);
    driver->last_request = system_nanoseconds();
}

/* Returns whether another program has changed the image, and if so tells the kernel. */
static bool look_for_change(struct driver *driver, bool thorough)
{
    if (!follower_is_behind(&driver->follower, thorough))
        return false;

    if (!driver->kernel_is_told)
        expire_everything(driver);
    driver->kernel_is_told = true;
    tell_of_halt(driver);
    return true;
}

/* Call after anything that may have read the image again. */
static void act_on_readings(struct driver *driver)
{
    if (driver->readings == driver->follower.readings)
        return;
    driver->readings = driver->follower.readings;

    disk_forget_contents(driver->disk);
    vfs_note_change(driver->vfs);

    if (!driver->kernel_is_told)
        expire_everything(driver);
    driver->kernel_is_told = false;
    notices_send(driver);
    tell_of_state(driver);
}

static void start_clock(struct driver *driver)
{
    if (!driver->next_look)
        driver->next_look = system_nanoseconds() + LOOK_MS * MILLISECOND;
}

static bool catch_up(struct driver *driver, enum intent intent)
{
    if (intent == TO_CHANGE && !follower_take_turn(&driver->follower)) {
        if (driver->error.code == EBUSY)
            driver_log(driver, NULL);
        return false;
    }
    return follower_catch_up(&driver->follower, LOCK_PATIENCE);
}

bool follow_prepare(struct driver *driver, enum intent intent)
{
    driver->was_asked = true;
    driver->kernel_may_cache = true;

    bool clock_is_stopped = !driver->next_look;
    look_for_change(driver, clock_is_stopped);
    start_clock(driver);

    bool ok = catch_up(driver, intent);
    act_on_readings(driver);
    return ok;
}

bool follow_was_overtaken(struct driver *driver)
{
    return look_for_change(driver, true);
}

void follow_rest(struct driver *driver)
{
    notices_send(driver);
    if (!follower_rest(&driver->follower))
        driver_log(driver, NULL);
}

/* As events do not tell of every write, the image is looked at by the clock. When requests stop,
 * the kernel is made to forget all, so that it must ask, and the clock can stop too. */
static void look_by_the_clock(struct driver *driver)
{
    int64_t now = system_nanoseconds();
    if (!driver->next_look || now < driver->next_look)
        return;

    look_for_change(driver, true);
    driver->next_look = 0;

    if (driver->was_asked) {
        start_clock(driver);
    } else {
        expire_everything(driver);
        driver->kernel_may_cache = false;
    }
    driver->was_asked = false;
}

int follow_idle(struct driver *driver, bool has_events)
{
    const struct store *store = store_of(driver);

    if (has_events || store->is_stale || !store->watch->is_listening)
        look_for_change(driver, false);
    if (driver->kernel_may_cache)
        start_clock(driver);
    look_by_the_clock(driver);

    bool is_quiet = system_nanoseconds() - store->watch->changed_at >= UNASKED_QUIET;
    if (store->is_stale && is_quiet) {
        follower_catch_up(&driver->follower, 0);
        act_on_readings(driver);
    }
    follow_rest(driver);

    if (follower_has_work(&driver->follower))
        return WORK_MS;
    return driver->next_look ? LOOK_MS / 4 : -1;
}
