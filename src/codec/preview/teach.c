/* Teach, on the IIgs. The styles are in the resource fork, and the data is the text alone. */
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"

static bool suits(const struct specimen *specimen)
{
    enum { WORD_PROCESSOR = 0x50, TEACH = 0x5445 };
    return specimen->type == WORD_PROCESSOR && specimen->aux_type == TEACH;
}

static bool write_text(const struct specimen *specimen, struct buffer *text)
{
    for (size_t i = 0; i < specimen->data.size; i++)
        prose_add(text, specimen->data.data[i]);
    prose_end(text);
    return true;
}

const struct previewer teach_previewer = {
    .title = "Teach document", .form = PREVIEW_TEXT, .suits = suits, .write = write_text};
