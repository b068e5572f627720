#include "volume/remains.h"

#include <assert.h>
#include <stdlib.h>

struct record {
    struct remnant remnant;
    size_t first_run[FORKS], run_count[FORKS];
    bool is_lost;
    struct node *node; /* once it is shown */
};

/* What a volume that shows its remains has in place of its file system. */
struct showing {
    struct filesystem filesystem; /* first, so that the volume can find the rest */
    const struct filesystem *own;
    struct remains remains;
    struct node *lost_and_found;
};

static struct record *record_numbered(const struct remains *remains, size_t number)
{
    assert(number >= 1 && number <= BUFFER_COUNT(&remains->records, struct record));
    return &BUFFER_ITEMS(&remains->records, struct record)[number - 1];
}

/* ---- Gathering ---- */

static bool goes_on_from(const struct stretch *last, uint64_t offset, uint32_t size)
{
    if (size > UINT32_MAX - last->size)
        return false;
    if (last->offset == RUN_OF_ZEROS || offset == RUN_OF_ZEROS)
        return last->offset == offset;
    return last->offset + last->size == offset;
}

void runs_add(struct buffer *runs, uint64_t offset, uint32_t size)
{
    size_t count = BUFFER_COUNT(runs, struct stretch);
    struct stretch *last = count ? &BUFFER_ITEMS(runs, struct stretch)[count - 1] : NULL;
    struct stretch run = {offset, size};

    if (last && goes_on_from(last, offset, size))
        last->size += size;
    else
        BUFFER_PUSH(runs, run);
}

static void take_runs(struct remains *remains, struct record *record, enum fork fork,
                      const struct buffer *runs)
{
    uint64_t total = 0;

    record->first_run[fork] = BUFFER_COUNT(&remains->runs, struct stretch);
    record->run_count[fork] = BUFFER_COUNT(runs, struct stretch);
    buffer_append(&remains->runs, buffer_span(runs));

    for (size_t i = 0; i < record->run_count[fork]; i++)
        total += BUFFER_ITEMS(runs, struct stretch)[i].size;
    if (total < record->remnant.size[fork])
        record->remnant.is_overwritten = true;
}

static bool is_lost(const struct remains *remains, struct whereabouts folder)
{
    if (folder.remnant && !remains->records.failed)
        return record_numbered(remains, folder.remnant)->is_lost;
    return !folder.live;
}

size_t remains_add(struct remains *remains, const struct remnant *remnant,
                   const struct buffer runs[FORKS])
{
    struct record record = {.remnant = *remnant, .is_lost = is_lost(remains, remnant->folder)};

    for (enum fork fork = DATA_FORK; runs && fork < FORKS; fork++)
        take_runs(remains, &record, fork, &runs[fork]);
    if (record.is_lost && !remnant->is_folder && !record.remnant.is_overwritten)
        remains->lost_files++;

    BUFFER_PUSH(&remains->records, record);
    return MAX(BUFFER_COUNT(&remains->records, struct record), 1);
}

void remains_free(struct remains *remains)
{
    buffer_free(&remains->records);
    buffer_free(&remains->runs);
    remains->lost_files = 0;
}

/* ---- The file system that shows them ---- */

static struct showing *showing_of(const struct volume *volume)
{
    return (struct showing *)volume->filesystem;
}

static bool read_remnant(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    const struct remains *remains = &showing_of(node->volume)->remains;
    const struct record *record = record_numbered(remains, node->entry.place.location);
    const struct stretch *run =
        &BUFFER_ITEMS(&remains->runs, struct stretch)[record->first_run[fork]];

    for (; into.size; run++) {
        if (offset >= run->size) {
            offset -= run->size;
            continue;
        }

        struct span piece = span_slice(into, 0, run->size - offset);
        if (run->offset == RUN_OF_ZEROS)
            span_clear(piece);
        else if (!device_read(node->volume->device, run->offset + offset, piece))
            return false;
        into = span_from(into, piece.size);
        offset = 0;
    }
    return true;
}

static void unload(struct volume *volume)
{
    struct showing *showing = showing_of(volume);

    volume->filesystem = showing->own;
    if (showing->own->unload)
        showing->own->unload(volume);
    remains_free(&showing->remains);
    free(showing);
}

/* ---- Showing them ---- */

/* Takes away the files of a folder and of those in it; or else the folders that have nothing. */
static bool prune(struct volume *volume, struct node *folder, bool of_files)
{
    for (size_t i = node_child_count(folder); i-- > 0;) {
        struct node *node = node_child(folder, i);
        if (node->volume != volume)
            continue;
        if (node->is_folder && !prune(volume, node, of_files))
            return false;

        bool is_empty_folder =
            node->is_folder && !node_child_count(node) && !node->entry.is_remnant;
        bool goes = of_files ? !node->is_folder : is_empty_folder;
        if (goes && !tree_detach(volume->tree, node))
            return false;
    }

    folder->broken = false;
    return true;
}

static struct node *lost_and_found(struct volume *volume)
{
    struct showing *showing = showing_of(volume);
    if (showing->lost_and_found)
        return showing->lost_and_found;

    struct node *folder = tree_new_node(volume->tree, volume);
    if (!folder)
        return NULL;
    folder->is_folder = true;
    folder->entry.metadata = (struct metadata){.created = NO_DATE, .modified = NO_DATE};
    folder->entry.place.position = UINT32_MAX;
    if (!tree_attach_as(volume->tree, folder, volume->root, LOST_AND_FOUND))
        return NULL;

    showing->lost_and_found = folder;
    return folder;
}

static struct node *folder_at(struct volume *volume, struct whereabouts where)
{
    struct node *folder = where.live;

    if (where.remnant)
        folder = record_numbered(&showing_of(volume)->remains, where.remnant)->node;
    if (!folder || node_depth(folder) >= DEEPEST_FOLDER)
        return lost_and_found(volume);
    return folder;
}

static bool show_record(struct volume *volume, size_t number)
{
    struct record *record = record_numbered(&showing_of(volume)->remains, number);
    const struct remnant *remnant = &record->remnant;

    struct node *folder = folder_at(volume, remnant->folder);
    struct node *node = folder ? tree_new_node(volume->tree, volume) : NULL;
    if (!node)
        return false;

    uint64_t bytes = (uint64_t)remnant->size[DATA_FORK] + remnant->size[RESOURCE_FORK];
    node->is_folder = remnant->is_folder;
    node->broken = remnant->is_overwritten && !remnant->is_folder;
    node->entry =
        (struct entry){.metadata = remnant->metadata,
                       .size = {remnant->size[DATA_FORK], remnant->size[RESOURCE_FORK]},
                       .blocks = (uint32_t)DIVIDE_UP(bytes, BLOCK_SIZE),
                       .is_remnant = true,
                       .is_overwritten = remnant->is_overwritten,
                       .place = {.location = (uint32_t)number, .position = (uint32_t)number}};

    record->node = node;
    return tree_attach(volume->tree, node, folder, name_span(&remnant->name));
}

static bool replace_files(struct volume *volume)
{
    const struct remains *remains = &showing_of(volume)->remains;

    if (!buffer_check(&remains->records, volume->error) ||
        !buffer_check(&remains->runs, volume->error))
        return false;
    if (!prune(volume, volume->root, true))
        return false;

    for (size_t number = 1; number <= BUFFER_COUNT(&remains->records, struct record); number++)
        if (!show_record(volume, number))
            return false;
    return prune(volume, volume->root, false);
}

bool remains_show(struct volume *volume, struct remains *remains)
{
    assert(volume->tree->recording);

    struct showing *showing = malloc(sizeof *showing);
    if (!showing) {
        remains_free(remains);
        return fail_memory(volume->error);
    }
    *showing = (struct showing){*volume->filesystem, volume->filesystem, *remains, NULL};
    *remains = (struct remains){0};

    showing->filesystem.read = read_remnant;
    showing->filesystem.seek = NULL;
    showing->filesystem.unload = unload;
    volume->filesystem = &showing->filesystem;
    volume->read_only = "deleted files can only be read";

    bool ok = replace_files(volume);
    tree_commit(volume->tree);
    return ok;
}
