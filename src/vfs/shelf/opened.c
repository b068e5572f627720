/* The descriptors, bytes and images of the items that are in use, within a budget. */
#include "base/io.h"
#include "block/store/annex.h"
#include "os/events.h"
#include "vfs/shelf/item.h"

#include <stdlib.h>
#include <unistd.h>

enum { MOST_OPEN = 48, MOST_WEIGHT = 32 << 20, NODE_WEIGHT = 320 };

static int64_t nanoseconds_of(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec);
}

struct facts facts_of(const struct stat *status)
{
    return (struct facts){status->st_dev,
                          status->st_ino,
                          (uint64_t)status->st_size,
                          nanoseconds_of(status->st_mtim),
                          nanoseconds_of(status->st_ctim),
                          status->st_mode};
}

bool facts_equal(struct facts a, struct facts b)
{
    return a.device == b.device && a.inode == b.inode && a.size == b.size &&
           a.modified == b.modified && a.changed == b.changed && a.mode == b.mode;
}

int64_t facts_age(const struct facts *facts)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * SECOND + now.tv_nsec - facts->changed;
}

unsigned item_zip_depth(const struct item *item)
{
    return item->zip ? item_zip_depth(item->zip) + 1 : 0;
}

/* ---- The budget ---- */

static void weigh(struct shelf *shelf, struct opened *opened)
{
    const struct image *image = opened->image;
    shelf->open_weight -= opened->weight;
    opened->weight = opened->spool.memory.capacity;
    if (image)
        opened->weight +=
            (size_t)CACHE_LINES * CACHE_LINE + (size_t)image->volumes.tree.last_id * NODE_WEIGHT;
    for (const struct device *each = image ? image->device : NULL; each; each = each->below)
        opened->weight += each->weight;
    shelf->open_weight += opened->weight;
}

void item_close(struct shelf *shelf, struct item *item)
{
    struct opened *opened = item->opened;
    if (!opened)
        return;
    if (opened->state)
        shelf->release_state(opened);
    image_close(opened->image);
    for (size_t part = 0; part < COUNT(opened->files); part++)
        if (opened->files[part] >= 0)
            close(opened->files[part]);
    spool_free(&opened->spool);
    TAILQ_REMOVE(&shelf->opened, opened, by_use);
    shelf->open_count--;
    shelf->open_weight -= opened->weight;
    item->opened = NULL;
    free(opened);
}

/* The last few stay whatever they weigh, or each read of a large image would unpack it again. */
void shelf_make_room(struct shelf *shelf)
{
    enum { ALWAYS_KEPT = 2 };
    size_t heavy = 0;
    struct opened *last = TAILQ_LAST(&shelf->opened, opened_queue);
    weigh(shelf, last);
    if (shelf->open_count <= MOST_OPEN && shelf->open_weight <= MOST_WEIGHT)
        return;
    for (struct opened *each = last; each && shelf->open_weight > MOST_WEIGHT;
         each = TAILQ_PREV(each, opened_queue, by_use))
        heavy += each->weight > 0;
    for (struct opened *each = TAILQ_FIRST(&shelf->opened), *next; each != last; each = next) {
        bool is_crowded = shelf->open_count > MOST_OPEN;
        if (!is_crowded && (shelf->open_weight <= MOST_WEIGHT || heavy <= ALWAYS_KEPT))
            break;
        next = TAILQ_NEXT(each, by_use);
        heavy -= heavy && each->weight;
        if (each->item != shelf->top && (is_crowded || each->weight))
            item_close(shelf, each->item);
    }
}

/* ---- Opening ---- */

/* A name is opened in its folder's descriptor, so no link and no mount on the way is followed. */
static bool open_on_host(struct shelf *shelf, struct item *item, struct opened *opened)
{
    int folder = item->parent ? item_descriptor(shelf, item->parent) : AT_FDCWD;
    int flags = S_ISDIR(item->facts.mode) ? O_PATH | O_DIRECTORY : O_RDONLY | O_NONBLOCK | O_NOCTTY;
    if (item->parent && folder < 0)
        return false;
    int file = opened->files[IMAGE_FILE] = open_at(folder, item->name, flags | O_NOFOLLOW, 0);
    opened->loan.parts[IMAGE_FILE] = reader_of_file(file, item->facts.size, shelf->error);
    return file >= 0 || fail(shelf->error, errno, "%s", strerror(errno));
}

static bool open_in_zip(struct shelf *shelf, struct item *item, struct opened *opened)
{
    struct zip_member member = {.entry_offset = item->entry_offset,
                                .entry_number = item->entry_number};
    struct reader archive;
    if (!item_bytes(shelf, item->zip, &archive) || !zip_extract(archive, &member, &opened->spool))
        return false;
    opened->loan.parts[IMAGE_FILE] = spool_reader(&opened->spool, shelf->error);
    return true;
}

static struct opened *open_item(struct shelf *shelf, struct item *item)
{
    struct opened *opened = item->opened;
    if (opened) {
        TAILQ_REMOVE(&shelf->opened, opened, by_use);
        TAILQ_INSERT_TAIL(&shelf->opened, opened, by_use);
        return opened;
    }
    if (!(opened = malloc(sizeof *opened))) {
        (void)fail_memory(shelf->error);
        return NULL;
    }
    *opened = (struct opened){.item = item, .files = {-1, -1}};
    if (!(item->zip ? open_in_zip : open_on_host)(shelf, item, opened)) {
        free(opened);
        return NULL;
    }
    opened->loan.status[IMAGE_FILE] =
        (struct file_status){true, item->facts.size, item->facts.modified};
    TAILQ_INSERT_TAIL(&shelf->opened, opened, by_use);
    shelf->open_count++;
    weigh(shelf, opened);
    return item->opened = opened;
}

int item_descriptor(struct shelf *shelf, struct item *item)
{
    bool has_one = !item->zip && item->kind != ITEM_OUR_MOUNT && item->kind != ITEM_SPECIAL;
    struct opened *opened = has_one ? open_item(shelf, item) : NULL;
    return opened ? opened->files[IMAGE_FILE] : -1;
}

bool item_bytes(struct shelf *shelf, struct item *item, struct reader *bytes)
{
    if (!S_ISREG(item->facts.mode))
        return fail(shelf->error, EINVAL, "this is not a file");
    struct opened *opened = open_item(shelf, item);
    if (opened)
        *bytes = opened->loan.parts[IMAGE_FILE];
    return opened;
}

bool item_link(struct shelf *shelf, struct item *item, struct buffer *target)
{
    char text[PATH_MAX];
    int folder = item_descriptor(shelf, item->parent);
    ssize_t size = folder < 0 ? -1 : readlinkat(folder, item->name, text, sizeof text);
    buffer_append(target, span_of(text, (size_t)MAX(size, 0)));
    return size >= 0 || (folder >= 0 && fail_system(shelf->error, "cannot read the link"));
}

/* What a crash left is applied in memory. A running writer's holds nothing that the image lacks. */
static void find_journal(struct shelf *shelf, struct opened *opened)
{
    LOCAL_BUFFER(name);
    struct stat status;
    int *files = opened->files;
    buffer_print(&name, "%s" JOURNAL_SUFFIX, opened->item->name);
    files[JOURNAL_FILE] = open_at(item_descriptor(shelf, opened->item->parent), buffer_text(&name),
                                  O_RDONLY | O_NONBLOCK | O_NOFOLLOW, 0);
    if (files[JOURNAL_FILE] < 0 || fstat(files[JOURNAL_FILE], &status) != 0 ||
        !S_ISREG(status.st_mode) || lock_has_writer(files[IMAGE_FILE]))
        return;
    struct facts facts = facts_of(&status);
    opened->loan.status[JOURNAL_FILE] = (struct file_status){true, facts.size, facts.modified};
    opened->loan.parts[JOURNAL_FILE] =
        reader_of_file(files[JOURNAL_FILE], facts.size, shelf->error);
}

/* A program that has mapped a file changes its time only at the first write to each page, and again
 * once that has been written back, which is within a minute or so. */
static void copy_if_held(struct shelf *shelf, struct opened *opened)
{
    enum { LARGEST_COPY = 33 << 20 };
    struct item *item = opened->item;
    struct reader *bytes = &opened->loan.parts[IMAGE_FILE];
    if (opened->spool.size || item->facts.size > LARGEST_COPY ||
        facts_age(&item->facts) > 120 * SECOND ||
        system_other_users(opened->files[IMAGE_FILE]) != HAS_OTHER_USER ||
        !spool_fill(&opened->spool, *bytes))
        return;
    *bytes = spool_reader(&opened->spool, shelf->error);
    item->is_held = true;
}

bool item_has_drifted(const struct item *item)
{
    const struct opened *opened = item->opened;
    if (!item->is_held || !opened || !opened->spool.size)
        return item->is_held;
    struct reader copy = opened->loan.parts[IMAGE_FILE];
    return !reader_equal(copy, reader_of_file(opened->files[IMAGE_FILE], copy.size, copy.error));
}

struct image *item_image(struct shelf *shelf, struct item *item)
{
    struct opened *opened = open_item(shelf, item);
    if (!opened || opened->image)
        return opened ? opened->image : NULL;
    if (!item->zip && opened->files[JOURNAL_FILE] < 0)
        find_journal(shelf, opened);
    if (!item->zip)
        copy_if_held(shelf, opened);
    struct medium *medium = lent_medium_open(&opened->loan, shelf->error);
    if (!medium)
        return NULL;
    medium->zip_depth = item_zip_depth(item);
    opened->image = image_open_medium(medium, item->name, &shelf->options);
    weigh(shelf, open_item(shelf, item));
    return opened->image;
}

/* A member is whole in memory, and has passed its CRC. */
bool item_was_overtaken(struct item *item)
{
    struct stat status;
    if (item->zip || !item->opened)
        return false;
    if (fstat(item->opened->files[IMAGE_FILE], &status) == 0 &&
        facts_equal(facts_of(&status), item->facts))
        return false;
    item->checked_at = 0;
    return true;
}

static void close_shelf(void *shelf)
{
    shelf_close(shelf);
}

struct image *shelf_give_image(struct shelf *shelf, struct item *item)
{
    struct image *image = item_image(shelf, item);
    if (image) {
        item->opened->image = NULL;
        item->opened->loan.give_back = close_shelf;
        item->opened->loan.lender = shelf;
    }
    return image;
}
