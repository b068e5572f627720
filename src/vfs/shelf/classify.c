/* Finding out whether a file is an image, a zip or neither. */
#include "base/charset.h"
#include "vfs/shelf/item.h"

#include <stdio.h>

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
    char stem[HOST_NAME_LIMIT + 1];
    snprintf(stem, sizeof stem, "%.*s", (int)strlen(name) - (ends_with(name, ".gz") ? 3 : 0), name);
    return strncmp(name, "._", 2) != 0 &&
           ends_in_one_of(stem, ".po .do .dsk .d13 .hdv .2mg .2img .woz .moof .nib .nb2 .sdk .shk "
                                ".bxy .dc .dc42 .image .dart .hfv .zip");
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

static void note_flaw(struct shelf *shelf, struct item *item)
{
    item->flaw = strdup(shelf->error->message);
    if (item->flaw && shelf->tell_of_flaw)
        shelf->tell_of_flaw(shelf->context, item);
}

/* For a file that did not open. It keeps the shelf's error, which says why. */
static bool opens_without_choice(struct shelf *shelf, struct item *item)
{
    struct image_options options = shelf->options;
    struct error reason = *shelf->error;
    if (!image_options_choose(&options))
        return false;

    shelf->options.partition = 0;
    shelf->options.filesystem = NULL;
    bool opens = item_image(shelf, item);
    item_close(shelf, item);

    shelf->options = options;
    *shelf->error = reason;
    return opens;
}

/* A zip is a folder, unless all that it holds is one image. */
static bool classify_zip(struct shelf *shelf, struct item *item)
{
    size_t files;
    item->kind = ITEM_ZIP;
    if (!item_add_members(shelf, item, &files)) {
        item_remove_children(shelf, item);
        return false;
    }
    struct image *image = files == 1 ? item_image(shelf, item) : NULL;
    if (image && !image->device->is_archive) {
        item_remove_children(shelf, item);
        item->kind = ITEM_IMAGE;
    } else if (image) {
        item_close(shelf, item);
    }
    return true;
}

bool shelf_unzip(struct shelf *shelf, struct item *item, const char *name)
{
    size_t files;
    item->kind = ITEM_ZIP;
    if (item_add_members(shelf, item, &files) && item_named(shelf, item, name))
        return true;
    item_remove_children(shelf, item);
    item->kind = ITEM_IMAGE;
    return false;
}

void item_classify(struct shelf *shelf, struct item *item)
{
    uint8_t bytes[4];
    struct span head = SPAN(bytes);
    struct reader content;
    item->kind = ITEM_FILE;
    /* These would be expanded whole, only to find that they are no image. */
    if (ends_with(item->name, ".tar.gz") || ends_with(item->name, ".tgz") || !item->facts.size)
        return;
    bool is_readable = item_bytes(shelf, item, &content) && reader_read(content, 0, &head);
    bool is_zip = is_readable && zip_recognise(head);
    if (is_zip && (ends_in_one_of(item->name, ".docx .xlsx .pptx .odt .ods .odp .epub .jar") ||
                   classify_zip(shelf, item)))
        return;
    item->kind = is_readable && !is_zip && item_image(shelf, item) ? ITEM_IMAGE : ITEM_FILE;
    if (item->kind == ITEM_FILE && (!is_readable || is_zip || is_named_as_image(item->name) ||
                                    is_size_of_floppy(item->facts.size)))
        note_flaw(shelf, item);
    item->is_refused = item->flaw && (!is_readable || is_zip);
    if (item->kind == ITEM_FILE && is_readable && !is_zip)
        item->is_unchosen = opens_without_choice(shelf, item);
}
