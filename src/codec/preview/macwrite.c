/* MacWrite: a list of paragraphs, each of which is text, a ruler or a picture. Only the text of the
 * main window is taken, and not that of the header or the footer. */
#include "base/resources.h"
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"

enum {
    VERSION_1_TO_2_2 = 3,
    OLD_FIRST_PARAGRAPH = 2,
    OLD_PARAGRAPH_COUNT = 4,
    OLD_KIND_MASK = 7,
    OLD_KIND_TEXT = 1,
    OLD_HEAD_SIZE = 4,

    VERSION_4_5_AND_5 = 6,
    PARAGRAPH_COUNT = 2,
    MAIN_LIST_OFFSET = 0x108,
    ENTRY_HEIGHT = 0, /* above 0 for text */
    ENTRY_FLAGS_AND_OFFSET = 8,
    ENTRY_SIZE = 16,
    FLAG_PACKED = 0x08000000,
    OFFSET_MASK = 0x00FFFFFF,

    ESCAPE = 15,
    LETTERS_RESOURCE = 700,
    MOST_GROWTH = 8, /* of text over its file. Any more, and entries share their paragraphs */
};

/* A paragraph starts with its number of characters. */
static void add_plain(struct span paragraph, struct buffer *text)
{
    struct span characters = span_slice(paragraph, 2, get_be16(paragraph, 0));
    for (size_t i = 0; i < characters.size; i++)
        prose_add(text, characters.data[i]);
}

static unsigned take_nibble(struct span bytes, size_t *at)
{
    unsigned byte = get_u8(bytes, *at / 2);
    unsigned nibble = *at % 2 ? byte & 0xF : byte >> 4;
    (*at)++;
    return nibble;
}

/* The fifteen commonest letters take a nibble, and any other three. */
static void add_packed(struct span paragraph, struct span letters, struct buffer *text)
{
    struct span bytes = span_from(paragraph, 2);
    size_t at = 0;

    for (size_t left = get_be16(paragraph, 0); left && at < 2 * bytes.size; left--) {
        unsigned nibble = take_nibble(bytes, &at);
        if (nibble != ESCAPE) {
            prose_add(text, letters.data[nibble]);
            continue;
        }

        unsigned high = take_nibble(bytes, &at);
        unsigned low = take_nibble(bytes, &at);
        prose_add(text, high << 4 | low);
    }
}

/* Each language has its own. */
static struct span common_letters(struct span fork)
{
    struct resources resources = {.fork = fork};
    for (struct resource each; resources_next(&resources, &each);) {
        if (each.type != resource_type("STR ") || each.id != LETTERS_RESOURCE)
            continue;

        struct span letters = get_counted(each.body, 0, ESCAPE);
        if (letters.size == ESCAPE)
            return letters;
    }
    return SPAN_OF_TEXT(" etnroaisdlhcfp");
}

static void write_new(const struct specimen *specimen, struct buffer *text)
{
    struct span data = specimen->data;
    struct span letters = common_letters(specimen->fork);
    struct span list = span_slice(data, get_be32(data, MAIN_LIST_OFFSET),
                                  (size_t)get_be16(data, PARAGRAPH_COUNT) * ENTRY_SIZE);

    for (; list.size >= ENTRY_SIZE && text->size < MOST_GROWTH * data.size;
         list = span_from(list, ENTRY_SIZE)) {
        bool is_text = (int16_t)get_be16(list, ENTRY_HEIGHT) > 0;
        if (!is_text)
            continue;

        uint32_t flags_and_offset = get_be32(list, ENTRY_FLAGS_AND_OFFSET);
        struct span paragraph = span_from(data, flags_and_offset & OFFSET_MASK);
        if (flags_and_offset & FLAG_PACKED)
            add_packed(paragraph, letters, text);
        else
            add_plain(paragraph, text);
        prose_end(text);
    }
}

static void write_old(struct span data, struct buffer *text)
{
    struct span rest = span_from(data, get_be16(data, OLD_FIRST_PARAGRAPH));
    for (size_t left = get_be16(data, OLD_PARAGRAPH_COUNT); left && rest.size; left--) {
        size_t size = get_be16(rest, 2);
        if ((get_be16(rest, 0) & OLD_KIND_MASK) == OLD_KIND_TEXT)
            add_plain(span_slice(rest, OLD_HEAD_SIZE, size), text);
        prose_end(text);
        rest = span_from(rest, OLD_HEAD_SIZE + size);
    }
}

static bool suits(const struct specimen *specimen)
{
    return span_has(SPAN(specimen->metadata.finder_info), FINDER_TYPE, SPAN_OF_TEXT("WORD"));
}

static bool write_text(const struct specimen *specimen, struct buffer *text)
{
    unsigned version = get_be16(specimen->data, 0);
    if (version == VERSION_1_TO_2_2)
        write_old(specimen->data, text);
    else if (version == VERSION_4_5_AND_5)
        write_new(specimen, text);

    return text->size > 0;
}

const struct previewer macwrite_previewer = {.title = "MacWrite document",
                                             .form = PREVIEW_TEXT,
                                             .reads_fork = true,
                                             .suits = suits,
                                             .write = write_text};
