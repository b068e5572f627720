#include "volume/remains.h"

#include "volume/path.h"

#include <assert.h>
#include <stdlib.h>

struct record {
    struct remnant remnant;
    size_t first_run[FORKS], run_count[FORKS];
    bool is_lost;
    bool is_kept;
    size_t path_at, source_at; /* of a kept file, in `texts` */
    struct node *node;         /* once it is shown */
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

static size_t add_text(struct remains *remains, const char *text)
{
    size_t at = remains->texts.size;
    buffer_append(&remains->texts, span_of(text, strlen(text) + 1));
    return at;
}

void remains_add_kept(struct remains *remains, const struct kept_file *file)
{
    struct record record = {.remnant.metadata = file->metadata, .is_kept = true};
    record.path_at = add_text(remains, file->path);
    record.source_at = add_text(remains, file->source);

    for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
        record.remnant.size[fork] = file->forks[fork].size;
        record.first_run[fork] = BUFFER_COUNT(&remains->runs, struct stretch);
        record.run_count[fork] = 1;
        BUFFER_PUSH(&remains->runs, file->forks[fork]);
    }
    BUFFER_PUSH(&remains->records, record);
}

void remains_free(struct remains *remains)
{
    buffer_free(&remains->texts);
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

    if (record->is_kept)
        return remains->read_kept(buffer_text(&remains->texts) + record->source_at,
                                  run->offset + offset, into, node->volume->error);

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

/* Makes a folder of which the disk says nothing. */
static struct node *add_folder(struct node *parent, const char *name)
{
    struct volume *volume = parent->volume;
    struct node *folder = tree_new_node(volume->tree, volume);
    if (!folder)
        return NULL;

    folder->is_folder = true;
    folder->entry.metadata = (struct metadata){.created = NO_DATE, .modified = NO_DATE};
    folder->entry.place.position = UINT32_MAX;
    return tree_attach_as(volume->tree, folder, parent, name) ? folder : NULL;
}

static struct node *lost_and_found(struct volume *volume)
{
    struct showing *showing = showing_of(volume);

    if (!showing->lost_and_found)
        showing->lost_and_found = add_folder(volume->root, LOST_AND_FOUND);
    return showing->lost_and_found;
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

/* Puts a node at a path from the root, and makes the folders that this lacks. */
static bool attach_at_path(struct node *node, const char *path)
{
    LOCAL_BUFFER(name);
    struct tree *tree = node->volume->tree;
    struct node *folder = node->volume->root;

    path_take_name(&path, &name);
    while (!path_is_spent(path)) {
        struct node *inner = tree_find(tree, folder, buffer_text(&name));
        if (inner && inner->is_folder)
            folder = inner;
        else if (node_depth(folder) < DEEPEST_FOLDER - 1)
            folder = add_folder(folder, buffer_text(&name));
        if (!folder)
            return false;

        buffer_resize(&name, 0);
        path_take_name(&path, &name);
    }
    return tree_attach_as(tree, node, folder, buffer_text(&name));
}

static bool show_record(struct volume *volume, size_t number)
{
    const struct remains *remains = &showing_of(volume)->remains;
    struct record *record = record_numbered(remains, number);
    const struct remnant *remnant = &record->remnant;

    struct node *node = tree_new_node(volume->tree, volume);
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

    if (record->is_kept)
        return attach_at_path(node, buffer_text(&remains->texts) + record->path_at);

    struct node *folder = folder_at(volume, remnant->folder);
    record->node = node;
    return folder && tree_attach(volume->tree, node, folder, name_span(&remnant->name));
}

/* The order in which names are given out. Folders come first, as a kept file may lie in one. */
enum rank { RANK_FOLDER, RANK_KEPT, RANK_WHOLE, RANK_OVERWRITTEN, RANKS };

static enum rank rank_of(const struct record *record)
{
    if (record->remnant.is_folder)
        return RANK_FOLDER;
    if (record->is_kept)
        return RANK_KEPT;
    return record->remnant.is_overwritten ? RANK_OVERWRITTEN : RANK_WHOLE;
}

static bool show_records(struct volume *volume)
{
    const struct remains *remains = &showing_of(volume)->remains;
    size_t count = BUFFER_COUNT(&remains->records, struct record);

    for (enum rank rank = RANK_FOLDER; rank < RANKS; rank++)
        for (size_t number = 1; number <= count; number++)
            if (rank_of(record_numbered(remains, number)) == rank && !show_record(volume, number))
                return false;
    return true;
}

/* From here on the volume owns the remains, and reads its files by them. */
static bool adopt(struct volume *volume, struct remains *remains)
{
    struct showing *showing = malloc(sizeof *showing);
    if (!showing)
        return fail_memory(volume->error);

    *showing = (struct showing){*volume->filesystem, volume->filesystem, *remains, NULL};
    *remains = (struct remains){0};

    showing->filesystem.read = read_remnant;
    showing->filesystem.seek = NULL;
    showing->filesystem.unload = unload;
    volume->filesystem = &showing->filesystem;
    return true;
}

static bool replace_files(struct volume *volume, struct remains *remains)
{
    if (remains->records.failed || remains->runs.failed || remains->texts.failed)
        return fail_memory(volume->error);
    if (!prune(volume, volume->root, true))
        return false;

    /* With nothing to show, a volume keeps its file system, by which an archive is known. */
    bool has_any = remains->records.size > 0;
    if (has_any && (!adopt(volume, remains) || !show_records(volume)))
        return false;
    return prune(volume, volume->root, false);
}

bool remains_show(struct volume *volume, struct remains *remains)
{
    assert(volume->tree->recording);

    volume->read_only = "deleted files can only be read";
    bool ok = replace_files(volume, remains);

    tree_commit(volume->tree);
    remains_free(remains);
    return ok;
}
