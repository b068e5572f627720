#include "archive/zip_members.h"

#include "archive/zip.h"
#include "block/container/container.h"
#include "volume/applefile.h"

#include <stdlib.h>

#define TREE_NAME SPAN_OF_TEXT("__MACOSX/")
#define PREFIX SPAN_OF_TEXT("._")

enum {
    SMALLEST_SIDECAR = 26,
    HEAD_SIZE = 8192, /* of a sidecar. All but its fork is nearly always within that. */
};

/* An entry of the directory, and what it turns out to be. */
struct row {
    char *path;
    struct zip_member entry;
    bool is_hidden;
    bool is_made_up; /* only its sidecar is in the archive */
    size_t sidecar;  /* 1 more than an index into `sidecars`, or 0 */
};

struct sidecar {
    struct metadata metadata;
    struct packed_fork fork;
    bool is_litter;
};

/* A row under the path that it had in the directory. */
struct key {
    const char *path;
    struct row *row;
};

struct table {
    struct reader archive;
    struct buffer rows, sidecars;
    struct buffer keys; /* in the order of their paths, once a sidecar needs them */
    uint64_t budget;    /* for unpacking sidecars whole, so that listing stays quick */
};

/* ---- Paths ---- */

size_t zip_find_sidecar_tree(struct span path)
{
    for (size_t at = 0; at < path.size; at++) {
        bool starts_name = at == 0 || path.data[at - 1] == '/';
        if (starts_name && span_has(path, at, TREE_NAME))
            return at;
    }
    return path.size;
}

struct span zip_path_leaf(struct span path)
{
    size_t at = path.size;
    while (at && path.data[at - 1] != '/')
        at--;
    return span_from(path, at);
}

static bool is_named_as_sidecar(const struct row *row)
{
    struct span leaf = zip_path_leaf(span_of_string(row->path));
    return !row->entry.is_link && leaf.size > PREFIX.size && span_has(leaf, 0, PREFIX);
}

static void append_owner(struct span path, struct buffer *owner)
{
    struct span leaf = zip_path_leaf(path);
    struct span folders = span_slice(path, 0, path.size - leaf.size);
    size_t tree_at = zip_find_sidecar_tree(folders);

    buffer_append(owner, span_slice(folders, 0, tree_at));
    buffer_append(owner, span_from(folders, tree_at + TREE_NAME.size));
    buffer_append(owner, span_from(leaf, PREFIX.size));
}

/* ---- Reading a sidecar ---- */

/* A sidecar, unpacked only as far as it is read. */
struct unpacked {
    struct table *table;
    const struct zip_member *entry;
    struct spool content;
};

static bool unpack_more(struct unpacked *unpacked, uint64_t needed, struct error *error)
{
    struct table *table = unpacked->table;
    struct zip_member entry = *unpacked->entry;
    struct reader archive = table->archive;
    archive.error = error;
    spool_free(&unpacked->content);

    if (needed <= HEAD_SIZE) {
        entry.packed_size = MIN(entry.packed_size, (uint64_t)HEAD_SIZE * 2);
        return zip_extract(archive, &entry, HEAD_SIZE, &unpacked->content);
    }

    uint64_t cost = MAX(entry.size, entry.packed_size);
    if (cost > table->budget)
        return container_too_large(error, "member of a ZIP archive");
    table->budget -= cost;
    return zip_extract(archive, &entry, entry.size, &unpacked->content);
}

static bool read_unpacked(const struct reader *reader, uint64_t offset, struct span into)
{
    struct unpacked *unpacked = (struct unpacked *)reader->source;
    uint64_t end = offset + into.size;

    if (end > unpacked->content.size && !unpack_more(unpacked, end, reader->error))
        return false;
    return reader_read(spool_reader(&unpacked->content, reader->error), offset, &into);
}

/* False if it is no AppleDouble or cannot be read, which is no failure of the listing. */
static bool parse_sidecar(struct table *table, const struct zip_member *entry,
                          struct sidecar *sidecar)
{
    struct error ignored = {0};
    struct unpacked unpacked = {.table = table, .entry = entry};
    struct reader bytes = {
        .read = read_unpacked, .source = &unpacked, .size = entry->size, .error = &ignored};
    struct whole_file file = {0};

    bool is_parsed = applefile_parse(APPLEFILE_DOUBLE, bytes, &file);
    struct reader fork = file.forks[RESOURCE_FORK];
    *sidecar = (struct sidecar){.metadata = file.metadata,
                                .is_litter = is_parsed && applefile_is_litter(&file)};
    if (fork.size)
        sidecar->fork =
            (struct packed_fork){fork.size, entry->entry_offset, entry->header_offset, fork.start};

    spool_free(&unpacked.content);
    return is_parsed;
}

/* ---- Finding its owner ---- */

static int compare_keys(const void *a, const void *b)
{
    const struct key *first = a;
    const struct key *second = b;

    int order = strcmp(first->path, second->path);
    if (order)
        return order;
    return first->row < second->row ? -1 : 1;
}

static bool make_keys(struct table *table)
{
    size_t count = BUFFER_COUNT(&table->rows, struct row);
    for (size_t i = 0; i < count; i++) {
        struct row *row = &BUFFER_ITEMS(&table->rows, struct row)[i];
        struct key key = {row->path, row};
        BUFFER_PUSH(&table->keys, key);
    }
    if (!buffer_check(&table->keys, table->archive.error))
        return false;

    qsort(table->keys.data, count, sizeof(struct key), compare_keys);
    return true;
}

/* The first key in order whose path starts with `start`, or NULL. */
static const struct key *find_key(const struct table *table, const char *start)
{
    const struct key *keys = BUFFER_ITEMS(&table->keys, struct key);
    size_t count = BUFFER_COUNT(&table->keys, struct key);
    size_t low = 0;

    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(keys[middle].path, start) < 0)
            low = middle + 1;
        else
            high = middle;
    }

    bool is_found = low < count && strncmp(keys[low].path, start, strlen(start)) == 0;
    return is_found ? &keys[low] : NULL;
}

/* The row that has just this path, or NULL. */
static struct row *find_row(const struct table *table, const char *path)
{
    const struct key *key = find_key(table, path);
    return key && strcmp(key->path, path) == 0 ? key->row : NULL;
}

/* Lets a sidecar's row stand for an owner that has none. A folder needs no entry of its own. */
static void make_up_owner(const struct table *table, struct row *row, const char *as_folder)
{
    bool is_dot = span_equal(zip_path_leaf(span_of_string(row->path)), SPAN_OF_TEXT("._."));

    row->is_made_up = true;
    row->entry.is_folder = is_dot || find_key(table, as_folder);
}

static bool give_to_owner(struct table *table, struct row *row, const struct sidecar *sidecar)
{
    LOCAL_BUFFER(path);
    append_owner(span_of_string(row->path), &path);
    struct row *owner = find_row(table, buffer_text(&path));
    buffer_append_byte(&path, '/');
    if (!buffer_check(&path, table->archive.error))
        return false;

    if (!owner) {
        make_up_owner(table, row, buffer_text(&path));
        owner = row;
    }

    /* Where it has no place, the sidecar is shown as it is. */
    bool is_taken = owner != row && (owner->sidecar || is_named_as_sidecar(owner));
    bool cannot_have_fork = owner->entry.is_folder || owner->entry.is_link;
    if (is_taken || (cannot_have_fork && sidecar->fork.size)) {
        row->is_made_up = false;
        row->entry.is_folder = false;
        return true;
    }

    BUFFER_PUSH(&table->sidecars, *sidecar);
    owner->sidecar = BUFFER_COUNT(&table->sidecars, struct sidecar);
    row->is_hidden = owner != row;
    return buffer_check(&table->sidecars, table->archive.error);
}

static bool place_sidecar(struct table *table, struct row *row)
{
    struct sidecar sidecar;
    if (!is_named_as_sidecar(row) || !parse_sidecar(table, &row->entry, &sidecar))
        return true;

    if (sidecar.is_litter) {
        row->is_hidden = true;
        return true;
    }

    if (!table->keys.size && !make_keys(table))
        return false;
    return give_to_owner(table, row, &sidecar);
}

/* ---- Listing ---- */

/* In `__MACOSX`, a folder is only a path, and a `._NAME` that is too small says nothing. */
static bool is_filler(const struct row *row)
{
    struct span path = span_of_string(row->path);
    if (zip_find_sidecar_tree(path) == path.size)
        return false;
    return row->entry.is_folder || (is_named_as_sidecar(row) && row->entry.size < SMALLEST_SIDECAR);
}

static bool add_row(void *context, const char *path, const struct zip_member *entry)
{
    struct table *table = context;
    struct row row = {.path = strdup(path), .entry = *entry};
    if (!row.path)
        return fail_memory(table->archive.error);

    row.is_hidden = is_filler(&row);
    BUFFER_PUSH(&table->rows, row);
    if (!buffer_check(&table->rows, table->archive.error)) {
        free(row.path);
        return false;
    }
    return true;
}

static bool visit_row(const struct table *table, const struct row *row, struct listing *listing)
{
    LOCAL_BUFFER(owner);
    const struct zip_member *entry = &row->entry;
    struct member member = {
        .path = span_of_string(row->path),
        .encoding = PATH_UTF8,
        .is_folder = entry->is_folder,
        .is_link = entry->is_link,
        .is_cut = entry->is_cut,
        .metadata = {.known = KNOWN_MODIFIED, .created = NO_DATE, .modified = entry->modified},
        .forks[DATA_FORK] = {entry->size, entry->entry_offset, entry->header_offset, 0}};

    if (row->sidecar) {
        struct sidecar *sidecar = &BUFFER_ITEMS(&table->sidecars, struct sidecar)[row->sidecar - 1];
        metadata_merge(&member.metadata, &sidecar->metadata, sidecar->metadata.known);
        member.forks[RESOURCE_FORK] = sidecar->fork;
    }

    if (row->is_made_up) {
        append_owner(member.path, &owner);
        if (!buffer_check(&owner, table->archive.error))
            return false;
        member.path = buffer_span(&owner);
        member.forks[DATA_FORK] = (struct packed_fork){0};

        /* The folder's own entry, if it has one, has its date. */
        if (member.is_folder)
            member.metadata.known &= ~(unsigned)KNOWN_MODIFIED;
    }
    return listing->visit(listing->context, &member);
}

static bool list_rows(struct table *table, struct listing *listing)
{
    if (!zip_list(table->archive, add_row, table, &listing->is_cut))
        return false;

    struct row *rows = BUFFER_ITEMS(&table->rows, struct row);
    size_t count = BUFFER_COUNT(&table->rows, struct row);
    for (size_t i = 0; i < count; i++)
        if (!place_sidecar(table, &rows[i]))
            return false;

    for (size_t i = 0; i < count; i++)
        if (!rows[i].is_hidden && !visit_row(table, &rows[i], listing))
            return false;
    return true;
}

bool zip_list_members(struct reader archive, struct listing *listing)
{
    struct table table = {.archive = archive, .budget = EXPANSION_LIMIT};
    bool ok = list_rows(&table, listing);

    for (size_t i = 0; i < BUFFER_COUNT(&table.rows, struct row); i++)
        free(BUFFER_ITEMS(&table.rows, struct row)[i].path);
    buffer_free(&table.rows);
    buffer_free(&table.sidecars);
    buffer_free(&table.keys);
    return ok;
}
