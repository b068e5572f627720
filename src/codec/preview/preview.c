#include "codec/preview/preview.h"

#include <assert.h>

enum { LARGEST_PREVIEWED = 16 << 20 };

/* The first that fits is taken. */
static const struct previewer *const PREVIEWERS[] = {
    &hires_previewer,
    &two_pages_previewer,
    &double_hires_previewer,
    &screen_previewer,
    &packed_screen_previewer,
    &many_colour_previewer,
    &paintworks_previewer,
    &preferred_previewer,
    &print_shop_previewer,
    &macpaint_previewer,
    &integer_basic_previewer,
    &merlin_previewer,
    &appleworks_text_previewer,
    &appleworks_database_previewer,
    &appleworks_spreadsheet_previewer,
    &teach_previewer,
    &plain_previewer,
    &macwrite_previewer,
};

/* Reads a fork, unless that has been done. One that is too large counts as empty. */
static bool load(struct reader fork, struct buffer *room, struct span *bytes)
{
    bool ok = true;
    if (!room->size && fork.size <= LARGEST_PREVIEWED)
        ok = reader_load(fork, room);

    *bytes = buffer_span(room);
    return ok;
}

static bool load_forks(const struct whole_file *file, const struct previewer *previewer,
                       struct preview *preview)
{
    if (!load(file->forks[DATA_FORK], &preview->forks[DATA_FORK], &preview->specimen.data))
        return false;
    if (!previewer->reads_fork)
        return true;
    return load(file->forks[RESOURCE_FORK], &preview->forks[RESOURCE_FORK],
                &preview->specimen.fork);
}

static bool fits(const struct previewer *previewer, struct preview *preview)
{
    if (previewer->form == PREVIEW_PICTURE)
        return !previewer->fits || previewer->fits(&preview->specimen);

    bool is_written = previewer->write(&preview->specimen, &preview->bytes);
    if (!is_written || preview->bytes.failed) {
        buffer_free(&preview->bytes);
        return false;
    }
    return true;
}

bool preview_choose(const struct whole_file *file, struct preview *preview)
{
    struct specimen *specimen = &preview->specimen;
    struct metadata metadata = metadata_derive(&file->metadata, KNOWN_PRODOS_TYPE);
    *specimen =
        (struct specimen){.name = file->name,
                          .metadata = metadata,
                          .type = metadata.known & KNOWN_PRODOS_TYPE ? metadata.prodos_type : -1,
                          .aux_type = metadata.aux_type,
                          .size = file->forks[DATA_FORK].size,
                          .data = NO_SPAN,
                          .fork = NO_SPAN};
    if (!specimen->size || specimen->size > LARGEST_PREVIEWED)
        return true;

    for (size_t i = 0; i < COUNT(PREVIEWERS); i++) {
        const struct previewer *previewer = PREVIEWERS[i];
        if (!previewer->suits(specimen))
            continue;

        if (!load_forks(file, previewer, preview))
            return false;
        if (fits(previewer, preview)) {
            preview->previewer = previewer;
            break;
        }
    }
    return true;
}

bool preview_finish(struct preview *preview, struct error *error)
{
    assert(preview->previewer);
    if (preview->previewer->form != PREVIEW_PICTURE)
        return true;

    LOCAL_PICTURE(picture);
    preview->previewer->draw(&preview->specimen, &picture);
    if (!picture_to_png(&picture, &preview->bytes))
        return fail_memory(error);
    return true;
}

void preview_free(struct preview *preview)
{
    for (size_t fork = 0; fork < FORKS; fork++)
        buffer_free(&preview->forks[fork]);
    buffer_free(&preview->bytes);
}

const char *preview_ending(const struct previewer *previewer)
{
    static const char *const endings[] = {
        [PREVIEW_PICTURE] = ".png", [PREVIEW_TEXT] = ".txt", [PREVIEW_TABLE] = ".csv"};
    return endings[previewer->form];
}
