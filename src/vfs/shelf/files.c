#include "vfs/shelf/files.h"

#include "archive/archive.h"
#include "base/crc32.h"
#include "base/io.h"
#include "block/container/container.h"
#include "block/store/annex.h"
#include "block/store/permission.h"
#include "image/host_fork.h"
#include "os/system.h"

#include <unistd.h>

enum { LARGEST_VALUE = 65536 };

struct facts facts_of(const struct stat *status)
{
    return (struct facts){.device = status->st_dev,
                          .inode = status->st_ino,
                          .size = (uint64_t)status->st_size,
                          .modified = nanoseconds_of(status->st_mtim),
                          .changed = nanoseconds_of(status->st_ctim),
                          .mode = status->st_mode};
}

int64_t facts_age(const struct facts *facts)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return nanoseconds_of(now) - facts->changed;
}

/* ---- Opening ---- */

int shelf_descriptor(struct vfs *vfs, struct item *item)
{
    const struct opened *opened = cache_open(vfs, item);
    return opened ? opened->files[IMAGE_FILE] : -1;
}

/* A name is opened in its folder's descriptor, so no link and no mount on the way is followed. */
bool shelf_open_file(struct vfs *vfs, struct opened *opened)
{
    struct item *item = opened->item;
    if (item->kind == ITEM_OUR_MOUNT || item->kind == ITEM_SPECIAL)
        return fail(vfs->error, EINVAL, "this is not a file");

    int folder = item->parent ? shelf_descriptor(vfs, item->parent) : AT_FDCWD;
    if (folder == -1)
        return false;

    int flags =
        S_ISDIR(item->facts.mode) ? OPEN_TO_SEARCH | O_DIRECTORY : O_RDONLY | O_NONBLOCK | O_NOCTTY;
    int file = open_at(folder, item->name, flags | O_NOFOLLOW, 0);
    if (file < 0)
        return fail(vfs->error, errno, "%s", strerror(errno));

    opened->files[IMAGE_FILE] = file;
    opened->loan.parts[IMAGE_FILE] = reader_of_file(file, item->facts.size, vfs->error);
    return true;
}

void shelf_close_file(struct opened *opened)
{
    for (size_t part = 0; part < COUNT(opened->files); part++)
        if (opened->files[part] >= 0)
            close(opened->files[part]);
    spool_free(&opened->copy);
}

/* What a crash left is applied in memory. A running writer's holds nothing that the image lacks. */
static void find_journal(struct vfs *vfs, struct opened *opened)
{
    LOCAL_BUFFER(name);
    struct stat status;
    int image = opened->files[IMAGE_FILE];
    int folder = shelf_descriptor(vfs, opened->item->parent);

    buffer_print(&name, "%s" JOURNAL_SUFFIX, opened->item->name);
    int journal = open_at(folder, buffer_text(&name), O_RDONLY | O_NONBLOCK | O_NOFOLLOW, 0);
    opened->files[JOURNAL_FILE] = journal;
    if (journal < 0 || fstat(journal, &status) != 0 || !S_ISREG(status.st_mode))
        return;
    if (!permission_trusts(image, folder, &status) || lock_has_writer(image))
        return;

    struct facts facts = facts_of(&status);
    opened->loan.status[JOURNAL_FILE] =
        (struct file_status){true, facts.size, facts.modified, facts.changed};
    opened->loan.parts[JOURNAL_FILE] = reader_of_file(journal, facts.size, vfs->error);
}

/* No emulator writes to an archive or a gzipped image in place. */
static bool is_packed(struct reader bytes)
{
    uint8_t room[BLOCK_SIZE];
    struct span head = SPAN(room);

    if (!reader_read(bytes, 0, &head))
        return false;
    return gzip_container.recognise(head, bytes.size) || archive_recognise(head, bytes.size);
}

/* A program that has mapped a file changes its time only at the first write to each page, and again
 * once that has been written back, which is within a minute or so. So a file with a recent time
 * is read from a copy, with which it can be compared. */
static void copy_if_recent(struct vfs *vfs, struct opened *opened)
{
    enum { LARGEST_COPY = 33 << 20 };
    struct item *item = opened->item;
    struct reader *bytes = &opened->loan.parts[IMAGE_FILE];

    bool is_recent = facts_age(&item->facts) <= 120 * SECOND;
    if (opened->copy.size || item->facts.size > LARGEST_COPY || !(is_recent || item->is_held))
        return;
    if (is_packed(*bytes) || !spool_fill(&opened->copy, *bytes))
        return;
    *bytes = spool_reader(&opened->copy, vfs->error);

    /* It may have changed while it was closed. */
    uint32_t sum = 0;
    crc32_add_reader(&sum, *bytes);
    if (item->is_held && sum != item->sum)
        item->generation++;
    item->sum = sum;
    item->is_held = true;
}

static bool load_fork(void *context, struct device *data, struct buffer *fork)
{
    const struct opened *opened = context;
    struct host_place place = {.folder = shelf_descriptor(opened->vfs, opened->item->parent),
                               .name = opened->item->name,
                               .file = opened->files[IMAGE_FILE]};
    return host_fork_load(place, data, fork);
}

void shelf_prepare_image(struct vfs *vfs, struct opened *opened)
{
    opened->loan.resource_fork = (struct fork_source){load_fork, opened};
    if (opened->files[JOURNAL_FILE] < 0)
        find_journal(vfs, opened);
    if (vfs->options.image.watched)
        copy_if_recent(vfs, opened);
}

/* ---- Noticing changes ---- */

bool shelf_file_has_drifted(const struct item *item)
{
    const struct opened *opened = item->opened;
    if (!opened || !opened->copy.size)
        return false;

    struct reader copy = opened->loan.parts[IMAGE_FILE];
    return !reader_equal(copy, reader_of_file(opened->files[IMAGE_FILE], copy.size, copy.error));
}

bool shelf_file_was_overtaken(struct item *item)
{
    struct stat status;
    if (!item->opened)
        return false;

    bool is_known = fstat(item->opened->files[IMAGE_FILE], &status) == 0;
    if (is_known && facts_equal(facts_of(&status), item->facts))
        return false;

    item->checked_at = 0;
    return true;
}

/* ---- Links and attributes ---- */

bool shelf_read_link(struct vfs *vfs, struct item *item, struct buffer *target)
{
    char text[PATH_MAX];

    int folder = shelf_descriptor(vfs, item->parent);
    if (folder < 0)
        return false;

    ssize_t size = readlinkat(folder, item->name, text, sizeof text);
    if (size < 0)
        return fail_system(vfs->error, "cannot read the link");
    buffer_append(target, span_of(text, (size_t)size));
    return true;
}

static bool is_users(const char *name)
{
    return strncmp(name, USER_PREFIX, strlen(USER_PREFIX)) == 0;
}

static int plain_descriptor(struct vfs *vfs, struct item *item)
{
    return item->kind == ITEM_FILE ? shelf_descriptor(vfs, item) : -1;
}

void shelf_list_attributes(struct vfs *vfs, struct item *item, struct buffer *names)
{
    LOCAL_BUFFER(all);

    int file = plain_descriptor(vfs, item);
    if (file < 0)
        return;

    ssize_t size = system_list_attributes(file, buffer_extend(&all, LARGEST_VALUE));
    buffer_resize(&all, (size_t)MAX(size, 0));
    for (const char *name = buffer_text(&all); *name; name += strlen(name) + 1)
        if (is_users(name))
            buffer_append(names, span_of(name, strlen(name) + 1));
}

bool shelf_get_attribute(struct vfs *vfs, struct item *item, const char *name, struct buffer *value)
{
    if (!is_users(name))
        return fail(vfs->error, ENOTSUP, "there is no such attribute");

    int file = plain_descriptor(vfs, item);
    if (file < 0)
        return fail(vfs->error, NO_SUCH_ATTRIBUTE, "there is no such attribute");

    ssize_t size = system_get_attribute(file, name, buffer_extend(value, LARGEST_VALUE));
    if (size < 0)
        return fail(vfs->error, errno, "%s", strerror(errno));
    buffer_resize(value, (size_t)size);
    return true;
}
