/* The order of a repair, and its proof. Each file system mends its own structures as it checks
 * them; none is trusted to have done no harm. */
#include "image/check.h"
#include "image/image.h"
#include "image/inventory.h"
#include "volume/change.h"

/* Mending one thing can bring others to light: a directory that is found again has files. */
enum { MOST_ROUNDS = 10 };

/* ---- Mending ---- */

static bool mend_volumes(struct image *image, struct scan *round)
{
    FOR_EACH_VOLUME (volume, &image->volumes) {
        /* The volumes of a damaged Pascal area may overlap, so none can be mended safely. */
        const struct node *outside = volume->root->parent;
        if (volume->read_only || volume->root->sealed || (outside && outside->broken))
            continue;
        scan_volume(volume, round);
        if (round->failed)
            return false;
        if (volume->changed && !volume->filesystem->flush(volume))
            return false;
    }
    return true;
}

static bool mend_names(struct image *image)
{
    LOCAL_BUFFER(misnamed);
    FOR_EACH_NODE (node, image->volumes.tree.root)
        if ((node->twin || node->misnamed) && !node->fixed && !node->volume->read_only)
            buffer_append(&misnamed, span_of(&node, sizeof(struct node *)));

    for (size_t i = 0; i < BUFFER_COUNT(&misnamed, struct node *); i++) {
        struct node *node = BUFFER_ITEMS(&misnamed, struct node *)[i];
        struct disk_name name;
        char spelling[SPELLING_SIZE];
        if (!node->volume->filesystem->describe(node, &name))
            return false;
        /* Other systems on the same disk, such as A2osX, use names that break the rule. */
        if (!node->twin && name.length && span_is_printable(name_span(&name)))
            continue;
        name_spell(name_span(&name), spelling);
        name = name_fit(node->parent, spelling);
        name_spell(name_span(&name), spelling);
        /* A longer name may not fit in a full directory. It then stays as a finding. */
        if (!node_move(node, node->parent, spelling) && image->error->code != ENOSPC)
            return false;
    }
    FOR_EACH_VOLUME (volume, &image->volumes)
        if (volume->changed && !volume->filesystem->flush(volume))
            return false;
    return buffer_check(&misnamed, image->error);
}

static bool mend_checksums(struct image *image)
{
    for (struct device *device = image->device; device; device = device->below)
        if (device->ops->seal && !device->verify(device) && !device->ops->seal(device))
            return false;
    return true;
}

static bool extend_short_image(struct image *image)
{
    struct volume *volume = image->volumes.first;
    struct device *device = volume->device;
    uint8_t zero = 0;
    if (device->size >= volume->size || !volume_may_grow(volume) || volume->read_only)
        return true;
    /* Growth alone is not a transaction: it takes a write. */
    return device->ops->grow(device, volume->size) &&
           (device->size < volume->size ||
            device_write(device, volume->size - 1, span_of(&zero, 1)));
}

static bool mend(struct image *image, const struct scan *found)
{
    size_t damage = 0;
    for (unsigned i = 0; i < MOST_ROUNDS; i++) {
        /* What looks unowned may yet turn out to belong to something, until the damage is gone. */
        bool settled = i > 0 && damage == 0;
        struct scan round = {.repair = true,
                             .free_unowned = found->free_unowned && settled,
                             .was_damaged = found->damage > 0};
        if (!mend_volumes(image, &round) || !image_reload(image))
            return false;
        damage = round.damage + round.is_unfinished;
        if (settled && !round.is_unfinished)
            break;
    }
    /* Renaming trusts the directories, so it waits until they are sound. */
    return (damage || mend_names(image)) && extend_short_image(image) && image_reload(image) &&
           mend_checksums(image);
}

/* ---- The proof ---- */

/* Appends a byte for each volume: whether damage hides the whole of its directory. */
static bool note_hidden_directories(const struct image *image, struct buffer *hidden)
{
    FOR_EACH_VOLUME (volume, &image->volumes) {
        bool is_hidden = volume->root->broken && !node_child_count(volume->root);
        buffer_append_byte(hidden, is_hidden && !volume->read_only);
    }
    return buffer_check(hidden, image->error);
}

/* An empty directory in the place of one that was not found would only make the loss final. */
static bool prove_directories_found(const struct image *image, struct span hidden)
{
    size_t index = 0;
    FOR_EACH_VOLUME (volume, &image->volumes) {
        bool was_hidden = get_u8(hidden, index++);
        if (!was_hidden || node_child_count(volume->root))
            continue;

        error_set(image->error, EIO, "its directory cannot be found, so nothing was changed");
        if (volume->root->parent)
            error_about(image->error, node_name(volume->root));
        return false;
    }
    return true;
}

static bool prove_forks_kept(struct image *image, struct inventory *before, struct scan *scan)
{
    static const char *const warnings[FORKS] = {"a repair would lose or alter its data",
                                                "a repair would lose or alter its resource fork"};
    LOCAL_INVENTORY(after);
    const char *first = NULL;
    size_t lost = 0;

    if (!inventory_take(image, &after))
        return false;
    inventory_match(before, &after);

    for (size_t i = 0; i < inventory_count(before); i++) {
        const struct listed_fork *fork = inventory_fork(before, i);
        if (fork->is_matched)
            continue;

        const char *path = inventory_path(before, fork);
        scan_report_path(scan, FINDING_AT_STAKE, path, warnings[fork->fork]);
        if (lost++ == 0)
            first = path;
    }
    if (!lost)
        return true;

    return fail(image->error, EIO,
                "that would lose or alter %zu fork%s that can still be read, starting with %s, so "
                "nothing was changed; `orchardfs get -r` rescues the files",
                lost, lost == 1 ? "" : "s", first);
}

static bool mend_and_prove(struct image *image, struct scan *scan)
{
    LOCAL_INVENTORY(before);
    LOCAL_BUFFER(hidden);

    if (!inventory_take(image, &before) || !note_hidden_directories(image, &hidden))
        return false;
    if (!mend(image, scan))
        return false;

    if (!prove_directories_found(image, buffer_span(&hidden)))
        return false;
    return prove_forks_kept(image, &before, scan);
}

/* ---- The report ---- */

static bool has_finding(const struct scan *scan, const struct finding *wanted)
{
    for (size_t i = 0; i < scan_count(scan); i++)
        if (scan_finding(scan, i)->kind == wanted->kind &&
            strcmp(scan_finding(scan, i)->path, wanted->path) == 0)
            return true;
    return false;
}

bool scan_and_repair(struct image *image, struct scan *scan)
{
    struct scan after = {0};
    scan_image(image, scan);
    scan->free_unowned &= !image->volumes.other_half.size;
    if (scan->failed || !store_settle(image->store))
        return false;
    if (!scan_count(scan))
        return true;

    if (!mend_and_prove(image, scan))
        return false;
    scan_image(image, &after);

    bool frees_nothing = scan->damage && !scan->free_unowned;
    for (size_t i = 0; i < scan_count(scan); i++) {
        struct finding *finding = scan_finding(scan, i);
        const struct node *node = image_find(image, finding->path);
        finding->mended = !has_finding(&after, finding);
        finding->found_owners = finding->kind == FINDING_UNOWNED && frees_nothing;
        finding->has = node ? finding_measure(node) : finding->had;
    }
    for (size_t i = 0; i < scan_count(&after); i++) {
        struct finding *finding = scan_finding(&after, i);
        if (has_finding(scan, finding))
            continue;
        BUFFER_PUSH(&scan->findings, *finding);
        if (!scan->findings.failed)
            *finding = (struct finding){0};
    }
    scan->damage = after.damage;
    scan_free(&after);
    return !after.failed && buffer_check(&scan->findings, image->error);
}
