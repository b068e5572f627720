#include "codec/text/convert.h"

#include "base/charset.h"
#include "codec/text/text.h"

#define MAC_TEXT SPAN_OF_TEXT("TEXT")

static const struct converter *converter_for_prodos_type(const struct metadata *metadata)
{
    if (metadata->prodos_type == PRODOS_BAS)
        return &applesoft_converter;
    if (metadata->prodos_type != PRODOS_TXT)
        return NULL;
    if (metadata->known & KNOWN_DOS_TYPE)
        return &dos_text_converter;

    /* An aux type is the record length of a random-access file. */
    return metadata->aux_type == 0 ? &prodos_text_converter : NULL;
}

const struct converter *converter_for(const struct metadata *metadata)
{
    if (metadata->known & KNOWN_PRODOS_TYPE)
        return converter_for_prodos_type(metadata);
    if (metadata->known & KNOWN_PASCAL_TYPE)
        return metadata->pascal_type == PASCAL_TEXT ? &pascal_text_converter : NULL;

    bool is_mac_text = span_has(SPAN(metadata->finder_info), FINDER_TYPE, MAC_TEXT);
    return is_mac_text ? &mac_text_converter : NULL;
}

bool convert_is_text_type(const struct metadata *metadata)
{
    if (converter_for(metadata))
        return true;
    return (metadata->known & KNOWN_PRODOS_TYPE) && metadata->prodos_type == PRODOS_TXT;
}

void convert_type_as_text(const struct filesystem *filesystem, struct metadata *metadata)
{
    filesystem->default_type(filesystem->types.text_ending, metadata);
}

void convert_type_by_name(const struct filesystem *filesystem, const char *name,
                          struct metadata *metadata)
{
    struct metadata program = {
        .known = KNOWN_PRODOS_TYPE, .prodos_type = PRODOS_BAS, .aux_type = APPLESOFT_LOAD_ADDRESS};

    if (ends_with(name, ".bas"))
        metadata_merge(metadata, &program, filesystem->types.has_applesoft ? KNOWN_PRODOS_TYPE : 0);
    else if (ends_with(name, ".txt") || ends_with(name, ".text"))
        convert_type_as_text(filesystem, metadata);
}

/* Whether `text`, saved unchanged, would give the bytes that it came from. */
static bool round_trips(const struct converter *converter, struct span text,
                        struct precedent precedent)
{
    LOCAL_BUFFER(again);
    struct error ignored;

    if (!converter->encode(text, precedent, &again, &ignored))
        return false;
    return span_equal(buffer_span(&again), precedent.bytes);
}

enum conversion convert_to_text(const struct metadata *metadata, struct span bytes,
                                struct buffer *text)
{
    const struct converter *converter = converter_for(metadata);
    bool is_decoded = converter && converter->decode(bytes, metadata_encoding(metadata), text);
    if (!is_decoded || text->failed) {
        buffer_free(text);
        return NOT_CONVERTED;
    }
    if (!converter->must_round_trip || !bytes.size)
        return CONVERTED;

    struct precedent precedent = {bytes, metadata->aux_type, metadata_encoding(metadata)};
    return round_trips(converter, buffer_span(text), precedent) ? CONVERTED : CONVERTED_READ_ONLY;
}

enum conversion convert_read(const struct metadata *metadata, struct reader bytes,
                             struct buffer *text)
{
    if (!converter_for(metadata) || bytes.size > LARGEST_TEXT)
        return NOT_CONVERTED;

    LOCAL_BUFFER(loaded);
    if (!reader_load(bytes, &loaded))
        return NOT_CONVERTED;
    return convert_to_text(metadata, buffer_span(&loaded), text);
}

static bool says_the_same(struct span shown, struct span tidy, struct error *error)
{
    LOCAL_BUFFER(before);
    if (!text_tidy(shown, &before, error))
        return false;
    return span_equal(buffer_span(&before), tidy);
}

static bool encode_saved(const struct metadata *metadata, struct span saved, struct span original,
                         struct buffer *bytes, struct error *error)
{
    LOCAL_BUFFER(text);
    if (!text_tidy(saved, &text, error))
        return false;

    LOCAL_BUFFER(shown);
    enum conversion conversion = convert_to_text(metadata, original, &shown);
    bool had_text = conversion != NOT_CONVERTED && original.size;
    if (had_text && says_the_same(buffer_span(&shown), buffer_span(&text), error)) {
        buffer_append(bytes, original);
        return buffer_check(bytes, error);
    }
    if (conversion == CONVERTED_READ_ONLY)
        return fail(error, EACCES,
                    "its listing does not hold all of this program, so an edit "
                    "would lose something; to replace it, remove it first");

    struct precedent precedent = {conversion == CONVERTED ? original : NO_SPAN, metadata->aux_type,
                                  metadata_encoding(metadata)};
    if (!converter_for(metadata)->encode(buffer_span(&text), precedent, bytes, error))
        return false;
    return buffer_check(bytes, error);
}

bool convert_from_text(const struct metadata *metadata, struct span saved, struct span original,
                       struct buffer *bytes, struct error *error)
{
    if (!encode_saved(metadata, saved, original, bytes, error))
        return false;

    /* Text can grow on its way in: by a last line ending, or by Pascal's pages. */
    if (bytes->size > LARGEST_TEXT)
        return fail(error, EFBIG, "text that takes more than %d MiB on the disk is not converted",
                    LARGEST_TEXT >> 20);
    return true;
}
