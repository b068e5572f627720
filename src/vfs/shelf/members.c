/* The members of a zip as items. Their paths are made into plain names, one folder at a time, so
 * that none can lead anywhere but down. */
#include "archive/archive.h"
#include "base/charset.h"
#include "vfs/shelf/item.h"

#include <stdio.h>

enum { MOST_ADDED = 250000, SUFFIX_ROOM = 12 };

struct filling {
    struct shelf *shelf;
    struct item *zip;
    size_t added, files;
};

/* Takes the next name off a path. It is empty if the path only repeats a slash or has "." there. */
static void take_name(const char **path, struct buffer *name)
{
    enum { ONE_DOT_LEADER = 0x2024, HIGH_CONTROLS = 0x80, REPLACEMENT = 0xFFFD };
    struct span rest = span_of(*path, strcspn(*path, "/"));
    *path += rest.size + strspn(*path + rest.size, "/");
    buffer_resize(name, 0);
    if (span_equal(rest, SPAN_OF_TEXT(".")))
        return;
    if (span_equal(rest, SPAN_OF_TEXT(".."))) {
        buffer_append_utf8(name, ONE_DOT_LEADER);
        rest = span_from(rest, 1);
    }
    while (rest.size && name->size < HOST_NAME_LIMIT - SUFFIX_ROOM) {
        int32_t character = utf8_next(&rest);
        bool is_high_control = character >= HIGH_CONTROLS && character < HIGH_CONTROLS + ' ';
        buffer_append_utf8(name, is_high_control ? REPLACEMENT : control_to_picture(character));
    }
}

/* A name that is taken gets a number. A folder is the one that is there, if that is a folder. */
static struct item *add(struct filling *self, struct item *folder, const char *wanted,
                        const struct zip_member *member, bool is_folder)
{
    char name[HOST_NAME_LIMIT + 1];
    struct item *item;
    snprintf(name, sizeof name, "%s", wanted);
    for (uint32_t number = 2; (item = item_named(self->shelf, folder, name));) {
        if (is_folder && item->kind == ITEM_FOLDER)
            return item;
        snprintf(name, sizeof name, "%s~%u", wanted, number);
        number = number == 9 ? (uint32_t)self->added + 10 : number + 1;
    }
    if (++self->added > MOST_ADDED) {
        error_set(self->shelf->error, EFBIG, "this ZIP archive has more than %d files and folders",
                  MOST_ADDED);
        return NULL;
    }
    if (!(item = item_add(self->shelf, folder, name, is_folder ? ITEM_FOLDER : ITEM_UNREAD)))
        return NULL;
    /* A link could lead outside, so it is only a file that holds its target. */
    if (member->is_link && !is_folder)
        item->kind = ITEM_FILE;
    item->entry_offset = member->entry_offset;
    item->entry_number = member->entry_number;
    item->facts = (struct facts){.size = is_folder ? 0 : MIN(member->size, INT64_MAX),
                                 .modified = date_to_host(member->modified) * SECOND,
                                 .mode = is_folder ? S_IFDIR | 0777 : S_IFREG | 0666};
    self->files += !is_folder && strcmp(name, ".DS_Store") != 0;
    return item;
}

static bool add_member(void *context, const char *path, const struct zip_member *member)
{
    LOCAL_BUFFER(name);
    struct filling *self = context;
    struct item *item = self->zip;
    for (unsigned depth = 0; item && *path;) {
        take_name(&path, &name);
        bool is_folder = *path || member->is_folder;
        if (is_folder && (!name.size || ++depth > DEEPEST_FOLDER))
            continue;
        item = add(self, item, name.size ? buffer_text(&name) : "_", member, is_folder);
    }
    return item;
}

bool item_add_members(struct shelf *shelf, struct item *zip, size_t *files)
{
    struct filling filling = {shelf, zip, 0, 0};
    struct reader bytes;
    bool ok = item_bytes(shelf, zip, &bytes) &&
              archive_check_depth(item_zip_depth(zip), shelf->error) &&
              zip_list(bytes, add_member, &filling);
    *files = filling.files;
    return ok;
}
