/* Keeping the kernel's caches true to an image that other programs write to. */
#include "fuse/driver.h"

enum { WORK_MS = 20, LOOK_MS = 400 };

/* An image that nobody asks about is not read again for each write of an emulator. */
#define UNASKED_QUIET (150 * MILLISECOND)

/* The status goes at once, so that the kernel asks before it next trusts a size or a page. */
static void expire_everything(struct driver *driver)
{
    struct node *root = driver->disk.image->volumes.tree.root;
    const struct disk_options *options = &driver->disk.options;
    enum view_kind last = options->bundle || options->previews ? VIEW_PREVIEW : VIEW_SIDECAR;
    FOR_EACH_NODE (node, root) {
        for (enum view_kind kind = VIEW_DATA;
             (disk_pins(&driver->disk, node) || node == root) && kind <= last; kind++) {
            fuse_ino_t inode = inode_of(driver, (struct view){node, kind});
            if (fuse_lowlevel_notify_inval_inode(driver->session, inode, -1, 0) == 0)
                notice_content(driver, inode);
        }
    }
    notices_send(driver);
}

static void node_changes(void *context, struct node *node, const struct node *now)
{
    struct driver *driver = context;
    const struct disk_options *options = &driver->disk.options;
    disk_forget_node(node);
    if (now && (now->entry.size[DATA_FORK] < node->entry.size[DATA_FORK] || options->convert))
        disk_note_shrunk(node);
    if (disk_pins(&driver->disk, node) && node->parent &&
        (!now || strcmp(node_name(node), node_name(now)) != 0))
        notice_name(driver, inode_of(driver, (struct view){node->parent, VIEW_DATA}),
                    node_name(node));
}

static void describe_state(const struct driver *driver, struct buffer *state)
{
    const struct image *image = driver->disk.image;
    if (driver->follower.loss.code) {
        buffer_print(state, "%s", driver->follower.loss.message);
        return;
    }
    if (!image->store->seen.exists)
        buffer_print(state, "the image has been removed; its files can still be read");
    FOR_EACH_VOLUME (volume, &image->volumes)
        if (image->store->takes_turns && !state->size && volume->read_only && !volume->root->sealed)
            buffer_print(state, "read-only for now: %s", volume->read_only);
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

void follow_start(struct driver *driver)
{
    follower_start(&driver->follower, driver->disk.image, (struct observer){driver, node_changes});
    describe_state(driver, &driver->complaint);
    driver->last_request = system_nanoseconds();
}

static bool is_behind(struct driver *driver, bool thorough)
{
    const struct store *store = driver->disk.image->store;
    if (!follower_is_behind(&driver->follower, thorough))
        return false;
    if (!driver->kernel_is_told)
        expire_everything(driver);
    driver->kernel_is_told = true;
    if (store->halted && !driver->read_only && !driver->told_of_halt)
        driver_log_line(driver, store->halted);
    driver->told_of_halt = store->halted != NULL;
    return true;
}

static void note_readings(struct driver *driver)
{
    if (driver->readings == driver->follower.readings)
        return;
    driver->readings = driver->follower.readings;
    disk_forget_contents(&driver->disk);
    if (!driver->kernel_is_told)
        expire_everything(driver);
    driver->kernel_is_told = false;
    notices_send(driver);
    tell_of_state(driver);
}

bool follow_prepare(struct driver *driver, struct view view, enum intent intent)
{
    struct follower *follower = &driver->follower;
    bool is_first = !driver->next_look;
    driver->was_asked = driver->kernel_may_cache = true;
    is_behind(driver, is_first);
    if (is_first && watch_needs_polling(driver->disk.image->store->watch))
        driver->next_look = system_nanoseconds() + LOOK_MS * MILLISECOND;
    bool ok = intent != TO_CHANGE || follower_take_turn(follower);
    if (!ok && driver->error.code == EBUSY)
        driver_log(driver, NULL);
    ok = ok && follower_catch_up(follower, LOCK_PATIENCE);
    note_readings(driver);
    return ok &&
           (!view.node->is_gone || fail(&driver->error, ESTALE, "another program has removed it"));
}

struct driver *follow_admit(fuse_req_t request, fuse_ino_t inode, enum intent intent)
{
    struct driver *driver = driver_of(request);
    if (follow_prepare(driver, view_of(driver, inode), intent))
        return driver;
    inode_reply(request, false);
    return NULL;
}

bool follow_was_overtaken(struct driver *driver)
{
    return is_behind(driver, true);
}

void follow_rest(struct driver *driver)
{
    notices_send(driver);
    if (!follower_rest(&driver->follower))
        driver_log(driver, NULL);
}

/* While the watch is wary, the image is looked at by the clock. When requests stop, the kernel is
 * made to forget all, so that it must ask, and the clock can stop too. */
static void look_by_the_clock(struct driver *driver, const struct watch *watch)
{
    int64_t now = system_nanoseconds();
    if (!driver->next_look || now < driver->next_look)
        return;
    is_behind(driver, true);
    if (watch_needs_polling(watch) && !driver->was_asked) {
        expire_everything(driver);
        driver->kernel_may_cache = false;
    }
    driver->next_look =
        watch_needs_polling(watch) && driver->was_asked ? now + LOOK_MS * MILLISECOND : 0;
    driver->was_asked = false;
}

int follow_idle(struct driver *driver, bool has_events)
{
    const struct store *store = driver->disk.image->store;
    const struct watch *watch = store->watch;
    if (has_events || store->is_stale)
        is_behind(driver, false);
    if (!driver->next_look && driver->kernel_may_cache && watch_needs_polling(watch))
        driver->next_look = system_nanoseconds() + LOOK_MS * MILLISECOND;
    look_by_the_clock(driver, watch);
    if (store->is_stale && system_nanoseconds() - watch->changed_at >= UNASKED_QUIET) {
        follower_catch_up(&driver->follower, 0);
        note_readings(driver);
    }
    follow_rest(driver);
    if (follower_has_work(&driver->follower))
        return WORK_MS;
    return driver->next_look ? LOOK_MS / 4 : -1;
}
