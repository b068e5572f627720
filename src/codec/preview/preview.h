/* Old pictures and documents in forms that today's programs open. docs/previews.md lists them. */
#pragma once

#include "codec/preview/picture.h"
#include "volume/whole_file.h"

/* A file, as a previewer sees it. */
struct specimen {
    const char *name;
    struct metadata metadata; /* with both kinds of type, as far as they can be told */
    int type;                 /* ProDOS's, or -1 */
    unsigned aux_type;
    uint64_t size;
    struct span data, fork; /* empty until a previewer has said that it suits */
    const char *refusal;    /* why a file that is of its kind has no preview */
};

enum preview_form { PREVIEW_PICTURE, PREVIEW_TEXT, PREVIEW_TABLE };

struct previewer {
    const char *title; /* "hi-res picture" */
    enum preview_form form;
    bool reads_fork;
    /* By the type, the name and the size. */
    bool (*suits)(const struct specimen *specimen);

    /* A picture has these two. The first judges the content without decoding it, and may be NULL.
     * The second then makes what it can of it. */
    bool (*fits)(struct specimen *specimen);
    void (*draw)(const struct specimen *specimen, struct picture *picture);

    /* A text or a table has this, which fails if the content is not of its kind. */
    bool (*write)(const struct specimen *specimen, struct buffer *text);
};

extern const struct previewer hires_previewer, two_pages_previewer, double_hires_previewer,
    screen_previewer, packed_screen_previewer, many_colour_previewer, paintworks_previewer,
    preferred_previewer, print_shop_previewer, macpaint_previewer, integer_basic_previewer,
    merlin_previewer, appleworks_text_previewer, appleworks_database_previewer,
    appleworks_spreadsheet_previewer, teach_previewer, plain_previewer, macwrite_previewer;

/* A file's preview, on its way. */
struct preview {
    const struct previewer *previewer; /* NULL if it has none */
    struct specimen specimen;
    struct buffer forks[FORKS];
    struct buffer bytes; /* the preview's own */
};

#define LOCAL_PREVIEW(name) __attribute__((cleanup(preview_free))) struct preview name = {0}

/* Finds the previewer, which for a text or a table also fills `bytes`. Reads the file only if one
 * might suit it, and decodes no pixel. Fails if it cannot be read. `file` must outlive `preview`.
 */
bool preview_choose(const struct whole_file *file, struct preview *preview);

/* Call once a previewer is chosen. Draws a picture into `bytes`; a text or a table is there
 * already. Fails only if memory runs out. */
bool preview_finish(struct preview *preview, struct error *error);

void preview_free(struct preview *preview);

/* ".png", ".txt" or ".csv". */
const char *preview_ending(const struct previewer *previewer);
