#include "codec/text/convert.h"

#include "base/charset.h"
#include "codec/text/text.h"

#define MAC_TEXT SPAN_OF_TEXT("TEXT")

const struct converter *converter_for(const struct metadata *metadata)
{
    if (metadata->known & KNOWN_PRODOS_TYPE) {
        if (metadata->prodos_type == PRODOS_BAS)
            return &applesoft_converter;
        if (metadata->known & KNOWN_DOS_TYPE)
            return metadata->prodos_type == PRODOS_TXT ? &dos_text_converter : NULL;
        /* An aux type is the record length of a random-access file. */
        bool sequential = metadata->prodos_type == PRODOS_TXT && metadata->aux_type == 0;
        return sequential ? &prodos_text_converter : NULL;
    }
    if (metadata->known & KNOWN_PASCAL_TYPE)
        return metadata->pascal_type == PASCAL_TEXT ? &pascal_text_converter : NULL;
    return span_has(SPAN(metadata->finder_info), FINDER_TYPE, MAC_TEXT) ? &mac_text_converter
                                                                        : NULL;
}

bool convert_is_text_type(const struct metadata *metadata)
{
    return converter_for(metadata) ||
           (metadata->known & KNOWN_PRODOS_TYPE && metadata->prodos_type == PRODOS_TXT);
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

enum conversion convert_to_text(const struct metadata *metadata, struct span bytes,
                                struct buffer *text)
{
    const struct converter *converter = converter_for(metadata);
    if (!converter || !converter->decode(bytes, text) || text->failed) {
        buffer_free(text);
        return NOT_CONVERTED;
    }
    if (!converter->must_round_trip || !bytes.size)
        return CONVERTED;
    LOCAL_BUFFER(again);
    struct error ignored;
    struct precedent precedent = {bytes, metadata->aux_type};
    bool same = converter->encode(buffer_span(text), precedent, &again, &ignored) &&
                span_equal(buffer_span(&again), bytes);
    return same ? CONVERTED : CONVERTED_READ_ONLY;
}

enum conversion convert_read(const struct metadata *metadata, struct reader bytes,
                             struct buffer *text)
{
    LOCAL_BUFFER(loaded);
    if (!converter_for(metadata) || bytes.size > LARGEST_TEXT / 4 || !reader_load(bytes, &loaded))
        return NOT_CONVERTED;
    return convert_to_text(metadata, buffer_span(&loaded), text);
}

bool convert_from_text(const struct metadata *metadata, struct span saved, struct span original,
                       struct buffer *bytes, struct error *error)
{
    LOCAL_BUFFER(text);
    LOCAL_BUFFER(shown);
    LOCAL_BUFFER(before);
    if (!text_tidy(saved, &text, error))
        return false;
    enum conversion conversion = convert_to_text(metadata, original, &shown);
    if (conversion != NOT_CONVERTED && original.size &&
        text_tidy(buffer_span(&shown), &before, error) &&
        span_equal(buffer_span(&before), buffer_span(&text))) {
        buffer_append(bytes, original);
        return buffer_check(bytes, error);
    }
    if (conversion == CONVERTED_READ_ONLY)
        return fail(error, EACCES,
                    "its listing does not hold all of this program, so an edit "
                    "would lose something; to replace it, remove it first");
    struct precedent precedent = {conversion == CONVERTED ? original : NO_SPAN, metadata->aux_type};
    return converter_for(metadata)->encode(buffer_span(&text), precedent, bytes, error) &&
           buffer_check(bytes, error);
}
