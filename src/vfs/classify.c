/* Finding out whether a file opens as a volume, and whether it is a flaw if it does not. */
#include "archive/archive.h"
#include "archive/zip.h"
#include "base/charset.h"
#include "base/io.h"
#include "vfs/nested.h"

#include <stdio.h>
#include <stdlib.h>

enum outcome {
    OPENS,
    IS_NO_VOLUME,
    IS_REFUSED, /* it cannot be read, is a zip that cannot be listed, or is past a limit */
};

/* ---- What a name or a size suggests ---- */

/* `endings` are separated by spaces. */
static bool ends_in_one_of(const char *name, const char *endings)
{
    char ending[16];

    for (int length; sscanf(endings, "%15s %n", ending, &length) == 1; endings += length)
        if (ends_with(name, ending))
            return true;
    return false;
}

static bool is_named_as_image(const char *name)
{
    if (strncmp(name, "._", 2) == 0)
        return false;

    char stem[HOST_NAME_LIMIT + 1];
    size_t length = strlen(name) - (ends_with(name, ".gz") ? strlen(".gz") : 0);
    snprintf(stem, sizeof stem, "%.*s", (int)length, name);
    return ends_in_one_of(stem,
                          ".po .do .dsk .d13 .hdv .2mg .2img .woz .moof .nib .nb2 .sdk .shk "
                          ".bxy .dc .dc42 .image .dart .hfv .zip .sit .sea .cpt .hqx "
                          ".bny .bqy .sit.bin .sea.bin .cpt.bin .img.bin .image.bin .smi.bin");
}

/* Documents that are zips within, and what would be expanded whole only to find no image. */
static bool is_named_as_no_image(const char *name)
{
    return ends_in_one_of(name, ".docx .xlsx .pptx .odt .ods .odp .epub .jar .tar.gz .tgz");
}

bool is_size_of_floppy(uint64_t size)
{
    static const uint32_t sizes[] = {116480, 143360, 232960, 409600,
                                     419284, 819200, 838484, 1474560};

    for (size_t i = 0; i < COUNT(sizes); i++)
        if (size == sizes[i])
            return true;
    return false;
}

/* ---- Trying it ---- */

size_t count_members(struct node *root, struct node **last)
{
    size_t count = 0;
    *last = NULL;

    FOR_EACH_NODE (node, root) {
        if (node->is_folder || strcmp(node_name(node), ".DS_Store") == 0)
            continue;
        *last = node;
        count++;
    }
    return count;
}

static struct disk *enter_again(struct vfs *vfs, struct item *item, bool keeps_zip)
{
    cache_close(vfs, item);
    item->keeps_zip = keeps_zip;
    return cache_enter(vfs, item);
}

/* A zip shows its members, unless all that it holds is one disk. */
static bool enter_zip(struct vfs *vfs, struct item *item)
{
    struct node *member;

    item->keeps_zip = true;
    const struct disk *zip = cache_enter(vfs, item);
    if (!zip)
        return false;
    if (count_members(zip->image->volumes.tree.root, &member) != 1)
        return true;

    const struct disk *inner = enter_again(vfs, item, false);
    if (inner && !inner->image->device->is_archive)
        return true;
    return enter_again(vfs, item, true);
}

static enum outcome try_to_enter(struct vfs *vfs, struct item *item)
{
    uint8_t bytes[4];
    struct span head = SPAN(bytes);

    const struct opened *opened = cache_open(vfs, item);
    if (!opened || (item->is_nested && !nested_admit(vfs, item)))
        return IS_REFUSED;
    if (!reader_read(opened->loan.parts[IMAGE_FILE], 0, &head))
        return IS_REFUSED;

    if (zip_recognise(head))
        return enter_zip(vfs, item) ? OPENS : IS_REFUSED;
    return cache_enter(vfs, item) ? OPENS : IS_NO_VOLUME;
}

/* It shows as the file that it is, although a path may go on into it. */
static bool is_wrapped_file(const struct item *item)
{
    return archive_is_wrapper(item->opened->disk->image->volumes.first);
}

/* For a file that did not open. It keeps the error, which says why. */
static bool opens_without_choice(struct vfs *vfs, struct item *item)
{
    struct image_options *options = &vfs->options.image;
    if (!image_options_choose(options) || nested_lies_on_disk(item))
        return false;

    struct image_options chosen = *options;
    struct error reason = *vfs->error;
    options->partition = 0;
    options->filesystem = NULL;

    bool opens = cache_enter(vfs, item) && !is_wrapped_file(item);
    cache_close(vfs, item);

    *options = chosen;
    *vfs->error = reason;
    return opens;
}

static void note_flaw(struct vfs *vfs, struct item *item)
{
    LOCAL_BUFFER(path);

    item->flaw = strdup(vfs->error->message);
    if (!item->flaw || !vfs->tell_of_flaw)
        return;

    item_path(vfs, item, &path);
    vfs->tell_of_flaw(vfs->context, buffer_text(&path), item->flaw);
}

static void become_image(struct item *item)
{
    item->kind = ITEM_IMAGE;
    if (item->is_nested)
        nested_note_entered(item);
}

void item_classify(struct vfs *vfs, struct item *item)
{
    const char *name = path_leaf(item->name);

    item->kind = ITEM_FILE;
    if (!item->facts.size || is_named_as_no_image(name))
        return;

    enum outcome outcome = try_to_enter(vfs, item);
    if (outcome == OPENS && is_wrapped_file(item)) {
        cache_close(vfs, item);
        return;
    }
    if (outcome == OPENS) {
        become_image(item);
        return;
    }

    item->is_refused = outcome == IS_REFUSED;
    if (item->is_refused || is_named_as_image(name) || is_size_of_floppy(item->facts.size))
        note_flaw(vfs, item);
    if (!item->is_refused)
        item->is_unchosen = opens_without_choice(vfs, item);
}

bool item_insist(struct vfs *vfs, struct item *item)
{
    if (item->flaw)
        return fail(vfs->error, item->is_refused ? EIO : EINVAL, "%s", item->flaw);
    if (try_to_enter(vfs, item) != OPENS)
        return false;

    become_image(item);
    return true;
}
