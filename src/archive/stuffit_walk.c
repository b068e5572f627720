#include "archive/stuffit_walk.h"

#include <stdlib.h>

enum { SEPARATOR = ':', LONGEST_NAME = 255 };

struct folder {
    uint64_t offset;
    size_t parent; /* its index, if `depth` is more than 1 */
    size_t name_at, name_size;
    unsigned depth;
};

void stuffit_walk_free(struct stuffit_walk *walk)
{
    buffer_free(&walk->folders);
    buffer_free(&walk->names);
    buffer_free(&walk->path);
}

/* ---- Folders ---- */

static struct folder *folders_of(const struct stuffit_walk *walk)
{
    return BUFFER_ITEMS(&walk->folders, struct folder);
}

static int compare_offset(const void *key, const void *item)
{
    uint64_t wanted = *(const uint64_t *)key;
    const struct folder *folder = item;

    if (wanted == folder->offset)
        return 0;
    return wanted < folder->offset ? -1 : 1;
}

static const struct folder *find_folder(const struct stuffit_walk *walk, uint64_t offset)
{
    size_t count = BUFFER_COUNT(&walk->folders, struct folder);
    if (!count)
        return NULL;
    return bsearch(&offset, folders_of(walk), count, sizeof(struct folder), compare_offset);
}

static const struct folder *parent_of(const struct stuffit_walk *walk, const struct folder *folder)
{
    return folder->depth > 1 ? &folders_of(walk)[folder->parent] : NULL;
}

uint64_t stuffit_walk_parent(const struct stuffit_walk *walk, uint64_t folder)
{
    const struct folder *found = find_folder(walk, folder);
    const struct folder *parent = found ? parent_of(walk, found) : NULL;

    return parent ? parent->offset : 0;
}

static bool add_folder(struct stuffit_walk *walk, uint64_t offset, struct span name,
                       const struct folder *parent)
{
    struct folder folder = {
        .offset = offset, .name_at = walk->names.size, .name_size = name.size, .depth = 1};
    if (parent) {
        folder.parent = (size_t)(parent - folders_of(walk));
        folder.depth = parent->depth + 1;
    }
    if (folder.depth >= DEEPEST_FOLDER)
        return fail(walk->archive.error, ELOOP,
                    "this StuffIt archive has folders more than %d deep", DEEPEST_FOLDER - 1);

    buffer_append(&walk->names, name);
    BUFFER_PUSH(&walk->folders, folder);
    return buffer_check(&walk->names, walk->archive.error) &&
           buffer_check(&walk->folders, walk->archive.error);
}

/* Replaces the walk's path with that of a name in a folder, or at the top if that is NULL. */
static bool build_path(struct stuffit_walk *walk, const struct folder *folder, struct span name)
{
    const struct folder *way_up[DEEPEST_FOLDER];
    size_t depth = 0;
    for (; folder; folder = parent_of(walk, folder))
        way_up[depth++] = folder;

    buffer_resize(&walk->path, 0);
    while (depth) {
        folder = way_up[--depth];
        buffer_append(&walk->path,
                      span_slice(buffer_span(&walk->names), folder->name_at, folder->name_size));
        buffer_append_byte(&walk->path, SEPARATOR);
    }
    buffer_append(&walk->path, name);
    return buffer_check(&walk->path, walk->archive.error);
}

/* ---- Entries ---- */

/* No Macintosh name is empty or has a colon, and a path could not hold one that did. */
static struct span tidy_name(struct span name, struct span room)
{
    if (!name.size)
        return SPAN_OF_TEXT("untitled");

    struct span tidy = span_slice(room, 0, name.size);
    for (size_t i = 0; i < tidy.size; i++)
        tidy.data[i] = name.data[i] == SEPARATOR ? '/' : name.data[i];
    return tidy;
}

bool stuffit_walk_visit(struct stuffit_walk *walk, struct member member, uint64_t offset,
                        uint64_t parent)
{
    uint8_t room[LONGEST_NAME];
    struct span name = tidy_name(member.path, SPAN(room));
    const struct folder *folder = find_folder(walk, parent);

    if (!build_path(walk, folder, name))
        return false;
    if (member.is_folder && !add_folder(walk, offset, name, folder))
        return false;

    member.path = buffer_span(&walk->path);
    member.encoding = PATH_MAC;
    member.separator = SEPARATOR;
    walk->members++;
    return walk->listing->visit(walk->listing->context, &member);
}

bool stuffit_walk_read(const struct stuffit_walk *walk, uint64_t offset, struct span into)
{
    if (reader_slice(walk->archive, offset, into.size).size < into.size)
        return fail(walk->archive.error, EIO, "this StuffIt archive is cut short");
    return reader_read(walk->archive, offset, &into);
}

bool stuffit_walk_fail_header(const struct stuffit_walk *walk)
{
    return fail(walk->archive.error, EIO, "a header in this StuffIt archive is damaged");
}

bool stuffit_walk_give_up(struct stuffit_walk *walk, uint32_t lost)
{
    bool is_damage = walk->archive.error->code == EIO;

    walk->listing->lost = MAX(lost, 1);
    return is_damage && walk->members > 0;
}
