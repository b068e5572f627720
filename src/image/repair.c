/* The order of a repair, and its proof. Each file system mends its own structures as it checks
 * them; none is trusted to have done no harm. */
#include "image/check.h"
#include "image/image.h"
#include "image/inventory.h"
#include "volume/change.h"

/* Mending one thing can bring others to light: a directory that is found again has files. */
enum { MOST_ROUNDS = 10 };

/* ---- Mending ---- */

static bool flush_if_changed(struct volume *volume)
{
    return volume->changed ? volume->filesystem->flush(volume) : true;
}

static bool can_be_mended(const struct volume *volume)
{
    if (volume->read_only || volume->root->sealed)
        return false;

    /* The volumes of a damaged Pascal area may overlap, so none can be mended safely. */
    const struct node *outside = volume->root->parent;
    return !outside || !outside->broken;
}

static bool mend_volumes(struct image *image, struct scan *round)
{
    FOR_EACH_VOLUME (volume, &image->volumes) {
        if (!can_be_mended(volume))
            continue;

        scan_volume(volume, round);
        if (round->failed || !flush_if_changed(volume))
            return false;
    }
    return true;
}

static bool mend_name(struct node *node)
{
    struct disk_name name;
    if (!node->volume->filesystem->describe(node, &name))
        return false;

    /* Other systems on the same disk, such as A2osX, use names that break the rule. */
    bool is_usable = name.length && span_is_printable(name_span(&name));
    if (is_usable && !node->twin)
        return true;

    char spelling[SPELLING_SIZE];
    name_spell(name_span(&name), spelling);
    struct disk_name fitted = name_fit(node->parent, spelling);
    name_spell(name_span(&fitted), spelling);
    if (node_move(node, node->parent, spelling))
        return true;

    /* A longer name may not fit in a full directory. It then stays as a finding. */
    return node->volume->error->code == ENOSPC;
}

static bool mend_names(struct image *image)
{
    /* They are listed first, as renaming changes the order of a walk. */
    LOCAL_BUFFER(misnamed);
    FOR_EACH_NODE (node, image->volumes.tree.root) {
        bool can_be_renamed = !node->fixed && !node->volume->read_only;
        if (can_be_renamed && (node->twin || node->misnamed))
            buffer_append(&misnamed, span_of(&node, sizeof(struct node *)));
    }
    if (!buffer_check(&misnamed, image->error))
        return false;

    for (size_t i = 0; i < BUFFER_COUNT(&misnamed, struct node *); i++)
        if (!mend_name(BUFFER_ITEMS(&misnamed, struct node *)[i]))
            return false;

    FOR_EACH_VOLUME (volume, &image->volumes)
        if (!flush_if_changed(volume))
            return false;
    return true;
}

static bool mend_checksums(struct image *image)
{
    for (struct device *device = image->device; device; device = device->below) {
        bool is_wrong = device->ops->seal && !device->verify(device);
        if (is_wrong && !device->ops->seal(device))
            return false;
    }
    return true;
}

static bool extend_short_image(struct image *image)
{
    struct volume *volume = image->volumes.first;
    struct device *device = volume->device;
    if (device->size >= volume->size || !volume_may_grow(volume) || volume->read_only)
        return true;

    if (!device->ops->grow(device, volume->size))
        return false;
    if (device->size < volume->size)
        return true; /* its container lets it go no further */

    /* Growth alone is not a transaction: it takes a write. */
    uint8_t zero = 0;
    return device_write(device, volume->size - 1, span_of(&zero, 1));
}

/* `*is_sound` says whether the last round met no damage. */
static bool mend_in_rounds(struct image *image, const struct scan *found, bool *is_sound)
{
    *is_sound = false;
    for (unsigned i = 0; i < MOST_ROUNDS; i++) {
        /* What looks unowned may yet turn out to belong to something, until the damage is gone. */
        bool was_sound = *is_sound;
        struct scan round = {.repair = true,
                             .free_unowned = found->free_unowned && was_sound,
                             .was_damaged = found->damage > 0};
        if (!mend_volumes(image, &round))
            return false;
        if (!image_reload(image))
            return false;

        *is_sound = !round.damage && !round.is_unfinished;
        if (was_sound && !round.is_unfinished)
            break;
    }
    return true;
}

static bool mend(struct image *image, const struct scan *found)
{
    bool is_sound;
    if (!mend_in_rounds(image, found, &is_sound))
        return false;

    /* Renaming trusts the directories, so it waits until they are sound. */
    if (is_sound && !mend_names(image))
        return false;
    if (!extend_short_image(image))
        return false;

    if (!image_reload(image))
        return false;
    return mend_checksums(image);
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
        if (!first)
            first = path;
        lost++;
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
    for (size_t i = 0; i < scan_count(scan); i++) {
        const struct finding *finding = scan_finding(scan, i);
        if (finding->kind == wanted->kind && strcmp(finding->path, wanted->path) == 0)
            return true;
    }
    return false;
}

/* Notes in each finding what became of it. */
static void note_outcomes(struct image *image, struct scan *scan, const struct scan *after)
{
    bool frees_nothing = scan->damage && !scan->free_unowned;

    for (size_t i = 0; i < scan_count(scan); i++) {
        struct finding *finding = scan_finding(scan, i);
        const struct node *node = image_find(image, finding->path);

        finding->mended = !has_finding(after, finding);
        finding->found_owners = finding->kind == FINDING_UNOWNED && frees_nothing;
        finding->has = node ? finding_measure(node) : finding->had;
    }
}

/* Moves the findings that only `after` has, with the texts that they own. */
static void take_new_findings(struct scan *scan, struct scan *after)
{
    for (size_t i = 0; i < scan_count(after); i++) {
        struct finding *finding = scan_finding(after, i);
        if (has_finding(scan, finding))
            continue;

        BUFFER_PUSH(&scan->findings, *finding);
        if (!scan->findings.failed)
            *finding = (struct finding){0};
    }
}

static bool scan_again(struct image *image, struct scan *scan)
{
    struct scan after = {0};
    scan_image(image, &after);

    note_outcomes(image, scan, &after);
    take_new_findings(scan, &after);
    scan->damage = after.damage;
    scan_free(&after);

    if (after.failed)
        return false;
    return buffer_check(&scan->findings, image->error);
}

bool scan_and_repair(struct image *image, struct scan *scan)
{
    scan_image(image, scan);
    if (scan->failed)
        return false;

    /* On a hybrid, blocks that look unowned may be the other file system's. */
    if (image->volumes.other_half.size)
        scan->free_unowned = false;

    if (!store_settle(image->store))
        return false;
    if (!scan_count(scan))
        return true;

    if (!mend_and_prove(image, scan))
        return false;
    return scan_again(image, scan);
}
