/* The kernel fills a short answer to a read with zeros, up to the size that it believes. It takes
 * a new size from a status, or from that short answer; but from neither if it was told to forget
 * the inode while the request was under way, and it does not say so.
 *
 * A notice of content waits for the reads that are under way. So a read that we hold when all
 * notices have been delivered began after them, and the kernel will believe its end. Only such a
 * read settles the size of a shortened file. */
#include "fuse/shrunk.h"

#define NOTICE_PATIENCE (20 * MILLISECOND)
#define NOTICE_POLL (MILLISECOND / 10)

static bool is_unsettled(const struct driver *driver, const struct node *node)
{
    return get_u8(buffer_span(&driver->unsettled), node->id);
}

static bool set_unsettled(struct driver *driver, const struct node *node, bool value)
{
    struct buffer *unsettled = &driver->unsettled;

    if (node->id >= unsettled->size)
        buffer_resize(unsettled, (size_t)node->id + 1);
    put_u8(buffer_span(unsettled), node->id, value);
    return node->id < unsettled->size;
}

bool shrunk_is_in_doubt(const struct driver *driver, struct view view)
{
    return disk_has_shrunk(view) || (view.kind == VIEW_DATA && is_unsettled(driver, view.node));
}

/* A notice may need a lock that an unanswered request holds, so the wait has an end, and is not
 * repeated for each file of a listing. */
static void wait_for_notices(struct driver *driver)
{
    int64_t start = system_nanoseconds();
    if (start - driver->gave_up_at < NOTICE_PATIENCE)
        return;

    while (driver->notices) {
        if (system_nanoseconds() - start >= NOTICE_PATIENCE) {
            driver->gave_up_at = system_nanoseconds();
            return;
        }
        system_sleep(NOTICE_POLL);
    }
}

void shrunk_tell_size(struct driver *driver, struct view view)
{
    if (!shrunk_is_in_doubt(driver, view))
        return;

    /* A read is likely to follow, which would be refused if a notice were still on its way. */
    wait_for_notices(driver);
    if (set_unsettled(driver, view.node, true))
        disk_note_size_told(view);
}

bool shrunk_admit_end(struct driver *driver, struct view view, uint64_t offset, size_t size)
{
    if (!shrunk_is_in_doubt(driver, view))
        return true;

    bool has_notices = driver->notices || driver->expired.size;
    bool is_past_end = size == 0 && offset > view.node->entry.size[DATA_FORK];
    if (disk_has_shrunk(view) || has_notices || is_past_end)
        return fail(&driver->error, ESTALE, "another program has just shortened it");

    set_unsettled(driver, view.node, false);
    return true;
}

/* The kernel tries again, and acts on that answer only when the reader next runs, which may be
 * after another notice. So it must first ask for the size again. */
void shrunk_note_failure(struct driver *driver, struct view view)
{
    if (disk_has_shrunk(view) || !shrunk_is_in_doubt(driver, view))
        return;

    disk_note_shrunk(view.node);
    inode_expire_status(driver, view.node);
}
