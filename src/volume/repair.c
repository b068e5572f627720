/* The order of a repair. Each file system mends its own structures as it checks them. */
#include "volume/change.h"
#include "volume/image.h"
#include "volume/scan.h"

/* Mending one thing can bring others to light: a directory that is found again has files. */
enum { MOST_ROUNDS = 10 };

static bool mend_volumes(struct image *image, struct scan *round)
{
    for (struct volume *volume = image->volumes; volume; volume = volume->next) {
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
    FOR_EACH_NODE (node, image->tree.root)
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
    for (struct volume *volume = image->volumes; volume; volume = volume->next)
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
    struct volume *volume = image->volumes;
    struct device *device = volume->device;
    uint8_t zero = 0;
    if (device->size >= volume->size || !volume_may_grow(volume) || volume->read_only)
        return true;
    /* Growth alone is not a transaction: it takes a write. */
    return device->ops->grow(device, volume->size) &&
           (device->size < volume->size ||
            device_write(device, volume->size - 1, span_of(&zero, 1)));
}

static bool mend(struct image *image, bool free_unowned)
{
    size_t damage = 0;
    for (unsigned i = 0; i < MOST_ROUNDS; i++) {
        /* What looks unowned may yet turn out to belong to something, until the damage is gone. */
        bool settled = i > 0 && damage == 0;
        struct scan round = {
            .repair = true, .free_unowned = free_unowned && settled, .is_settled = settled};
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
    scan->free_unowned &= !image->other_half.size;
    if (scan->failed || !store_settle(image->store) || !mend(image, scan->free_unowned))
        return false;
    scan_image(image, &after);

    for (size_t i = 0; i < scan_count(scan); i++) {
        struct finding *finding = scan_finding(scan, i);
        const struct node *node = image_find(image, finding->path);
        finding->mended = !has_finding(&after, finding);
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
