#include "archive/paths.h"

#include "base/charset.h"

#include <stdio.h>

enum {
    MOST_NODES = 250000,
    SUFFIX_ROOM = 12, /* for a name's last character, and for "~" and a number */

    ONE_DOT_LEADER = 0x2024,
    REPLACEMENT_CHARACTER = 0xFFFD,
    FIRST_HIGH_CONTROL = 0x80,
    LAST_HIGH_CONTROL = 0x9F,
};

/* Not counting the root. */
static uint64_t nodes_added(const struct volume *volume)
{
    return volume->tree->last_id - volume->root->id;
}

static struct node *add_node(struct node *folder, const char *name, const struct entry *entry,
                             bool is_folder)
{
    struct volume *volume = folder->volume;
    if (nodes_added(volume) >= MOST_NODES) {
        error_set(volume->error, EFBIG, "this %s has more than %d files and folders",
                  volume->filesystem->title, MOST_NODES);
        return NULL;
    }

    struct node *node = tree_new_node(volume->tree, volume);
    if (!node)
        return NULL;

    node->is_folder = is_folder;
    node->entry = *entry;
    node->entry.place.position = (uint32_t)node_child_count(folder);
    if (!tree_attach_as(volume->tree, node, folder, name))
        return NULL;

    node->twin = false; /* an archive may hold a name twice */
    return node;
}

/* For a folder that is only named on the way to a member. */
static struct entry implied_folder(const struct member *member)
{
    return (struct entry){.metadata = {.created = NO_DATE, .modified = member->metadata.modified}};
}

/* ---- Paths in a Macintosh's bytes, which are spelled as a disk's names are ---- */

static struct node *add_mac_name(struct node *folder, struct span name, const struct entry *entry,
                                 bool is_folder)
{
    char spelling[SPELLING_SIZE];
    script_spell_member(folder, name, entry, is_folder, spelling);

    struct node *there = is_folder ? tree_find(folder->volume->tree, folder, spelling) : NULL;
    if (there && there->is_folder)
        return there;
    return add_node(folder, spelling, entry, is_folder);
}

/* What lies deeper than a tree may go stays in the last name. */
static bool attach_by_mac_path(struct node *folder, const struct member *member,
                               const struct entry *entry)
{
    const struct entry implied = implied_folder(member);
    struct span rest = member->path;

    for (unsigned depth = 1; member->separator && depth < DEEPEST_FOLDER; depth++) {
        const uint8_t *end = memchr(rest.data, member->separator, rest.size);
        if (!end)
            break;

        struct span name = span_slice(rest, 0, (size_t)(end - rest.data));
        rest = span_from(rest, name.size + 1);
        if (name.size)
            folder = add_mac_name(folder, name, &implied, true);
        if (!folder)
            return false;
    }
    return add_mac_name(folder, rest, entry, member->is_folder) != NULL;
}

/* ---- Paths in UTF-8, which are changed only as far as the host needs ---- */

/* Takes the next name off a path, and the slashes after it. */
static struct span take_name(struct span *path)
{
    size_t length = 0;
    while (length < path->size && path->data[length] != '/')
        length++;

    struct span name = span_slice(*path, 0, length);
    while (get_u8(*path, length) == '/')
        length++;
    *path = span_from(*path, length);
    return name;
}

static int32_t make_visible(int32_t character)
{
    bool is_high_control = character >= FIRST_HIGH_CONTROL && character <= LAST_HIGH_CONTROL;
    return is_high_control ? REPLACEMENT_CHARACTER : control_to_picture(character);
}

/* Replaces what `spelling` holds. It is left empty for ".". */
static void spell_utf8_name(struct span name, struct buffer *spelling)
{
    buffer_resize(spelling, 0);
    if (span_equal(name, SPAN_OF_TEXT(".")))
        return;

    if (span_equal(name, SPAN_OF_TEXT(".."))) {
        buffer_append_utf8(spelling, ONE_DOT_LEADER);
        name = span_from(name, 1);
    }
    while (name.size && spelling->size < HOST_NAME_LIMIT - SUFFIX_ROOM)
        buffer_append_utf8(spelling, make_visible(utf8_next(&name)));
}

/* A folder that had to be numbered is found again, for its other members. */
static struct node *add_utf8_name(struct node *folder, const char *wanted,
                                  const struct entry *entry, bool is_folder)
{
    enum { LAST_SMALL_NUMBER = 9 };
    const struct volume *volume = folder->volume;
    char name[HOST_NAME_LIMIT + 1];
    snprintf(name, sizeof name, "%s", wanted);

    for (uint64_t number = 2;; number++) {
        struct node *there = tree_find(volume->tree, folder, name);
        if (!there)
            return add_node(folder, name, entry, is_folder);
        if (is_folder && there->is_folder) {
            metadata_merge(&there->entry.metadata, &entry->metadata, entry->metadata.known);
            return there;
        }

        snprintf(name, sizeof name, "%s~%ju", wanted, (uintmax_t)number);
        /* Counting up through thousands of equal names would take too long. */
        if (number == LAST_SMALL_NUMBER)
            number += nodes_added(volume);
    }
}

/* Folders that lie deeper than a tree may go are left out. */
static bool attach_by_utf8_path(struct node *node, const struct member *member,
                                const struct entry *entry)
{
    LOCAL_BUFFER(spelling);
    const struct entry implied = implied_folder(member);
    unsigned depth = 0;

    for (struct span rest = member->path; rest.size;) {
        spell_utf8_name(take_name(&rest), &spelling);
        if (!buffer_check(&spelling, node->volume->error))
            return false;

        bool is_last = rest.size == 0;
        bool is_folder = !is_last || member->is_folder;
        if (is_folder && (!spelling.size || depth == DEEPEST_FOLDER))
            continue;

        const char *name = spelling.size ? buffer_text(&spelling) : "_";
        node = add_utf8_name(node, name, is_last ? entry : &implied, is_folder);
        if (!node)
            return false;
        depth++;
    }
    return true;
}

bool member_attach(struct volume *volume, const struct member *member, const struct entry *entry)
{
    if (member->encoding == PATH_UTF8)
        return attach_by_utf8_path(volume->root, member, entry);
    return attach_by_mac_path(volume->root, member, entry);
}
