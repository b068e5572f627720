/* The types that a file gets on its way in, and the conversion of its text. */
#include "codec/text/convert.h"
#include "transfer/importer.h"
#include "volume/read.h"
#include "volume/script.h"

void incoming_free(struct incoming *incoming)
{
    buffer_free(&incoming->converted);
    spool_free(&incoming->inherited_fork);
}

/* ---- Types ---- */

/* The types of a file that brings none. */
static struct metadata types_by_name(const struct importer *self, const struct incoming *incoming,
                                     const char *name)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    struct metadata types = {0};

    filesystem->default_type(name, &types);
    if (!self->options->convert || incoming->native)
        return types;

    if (!self->options->recursive)
        convert_type_as_text(filesystem, &types);
    convert_type_by_name(filesystem, incoming->file.name, &types);
    convert_type_by_name(filesystem, name, &types);
    return types;
}

/* Text is stored in the encoding that it will be read in, which its name may decide. */
static void settle_encoding(const struct volume *volume, const struct metadata *given,
                            const char *name, struct metadata *typed)
{
    typed->encoding = (uint8_t)metadata_encoding(given);

    struct stored_name stored;
    if (script_store(volume, name, ENCODING_DEFAULT, &stored) &&
        !encoding_is_roman(stored.encoding))
        metadata_name_script(typed, name_span(&stored.bytes), stored.encoding);
}

/* `typed` gets the types as the disk will have them. */
static bool settle_types(struct importer *self, struct incoming *incoming, const char *name,
                         struct metadata *typed)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    unsigned stored = filesystem->types.stored;
    struct metadata *given = &incoming->file.metadata;

    *typed = types_by_name(self, incoming, name);
    if (!(given->known & KNOWN_TYPES))
        metadata_merge(given, typed, KNOWN_TYPES);

    struct metadata requested = *given;
    if (!type_request_apply(&self->options->types, filesystem, &requested, self->error))
        return false;

    /* The disk's own kind of type then follows from the kind that was asked for. */
    if (requested.known && !(requested.known & stored))
        given->known &= ~stored;
    metadata_merge(given, &requested, KNOWN_TYPES);

    struct metadata all = metadata_derive(given, stored);
    metadata_merge(typed, &all, stored);
    if (self->options->convert)
        settle_encoding(self->volume, given, name, typed);
    return true;
}

/* ---- The host's text ---- */

static bool encode(struct importer *self, struct incoming *incoming, const struct metadata *typed,
                   struct span text, struct span original)
{
    if (!convert_from_text(typed, text, original, &incoming->converted, self->error))
        return false;

    struct span bytes = buffer_span(&incoming->converted);
    incoming->file.forks[DATA_FORK] = reader_of_span(bytes, self->error);
    return true;
}

/* Text that replaces a converted file is an edit of it, which keeps its types and its fork. */
static bool inherit(struct importer *self, struct incoming *incoming, struct node *replaced)
{
    struct whole_file *file = &incoming->file;
    if (!converter_for(&replaced->entry.metadata) || file->metadata.known & KNOWN_TYPES)
        return true;

    metadata_merge(&file->metadata, &replaced->entry.metadata, KNOWN_TYPES | KNOWN_CREATED);
    if (file->has[RESOURCE_FORK])
        return true;

    if (!spool_fill(&incoming->inherited_fork, node_reader(replaced, RESOURCE_FORK)))
        return false;
    whole_file_set_fork(file, RESOURCE_FORK, spool_reader(&incoming->inherited_fork, self->error));
    return true;
}

static bool is_stored_alike(const struct metadata *a, const struct metadata *b)
{
    return converter_for(a) == converter_for(b) && a->aux_type == b->aux_type;
}

static bool convert_host_text(struct importer *self, struct incoming *incoming, const char *name,
                              struct node *replaced)
{
    struct metadata typed;
    if (replaced && !inherit(self, incoming, replaced))
        return false;
    if (!settle_types(self, incoming, name, &typed))
        return false;
    if (!converter_for(&typed))
        return true;

    struct reader data = incoming->file.forks[DATA_FORK];
    if (data.size > LARGEST_TEXT)
        return fail(self->error, EFBIG, "text of more than %d MiB is not converted",
                    LARGEST_TEXT >> 20);

    LOCAL_BUFFER(original);
    bool is_edit = replaced && is_stored_alike(&replaced->entry.metadata, &typed);
    if (is_edit && !node_load(replaced, DATA_FORK, &original))
        return false;

    LOCAL_BUFFER(text);
    if (!reader_load(data, &text))
        return false;
    return encode(self, incoming, &typed, buffer_span(&text), buffer_span(&original));
}

/* ---- Another system's text ---- */

/* Text becomes this disk's kind of text, and so does a program that its machine cannot run. */
static void retype_text(const struct importer *self, struct incoming *incoming)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    const struct metadata *own = &incoming->native->entry.metadata;
    struct metadata as_text = {0};
    convert_type_as_text(filesystem, &as_text);

    bool is_program = converter_for(own) == &applesoft_converter;
    bool is_at_home = is_program ? filesystem->types.has_applesoft
                                 : converter_for(own) == converter_for(&as_text);

    struct metadata *given = &incoming->file.metadata;
    given->known &= ~(unsigned)KNOWN_TYPES;
    metadata_merge(given, is_at_home ? own : &as_text, KNOWN_TYPES);
}

/* For a file that does not read as text. */
static bool leave_unconverted(struct importer *self, const struct metadata *own,
                              const struct metadata *typed)
{
    if (convert_is_text_type(own)) {
        import_remark(self, "copied as it is, since it holds records or other bytes that are not "
                            "text");
        return true;
    }

    bool is_to_be_text = self->options->types.type && converter_for(typed);
    if (is_to_be_text)
        return fail(self->error, EINVAL, "this is not a text file, so it cannot be converted");
    return true;
}

static bool convert_native_text(struct importer *self, struct incoming *incoming, const char *name)
{
    const struct metadata *own = &incoming->native->entry.metadata;

    LOCAL_BUFFER(text);
    enum conversion conversion = convert_read(own, incoming->file.forks[DATA_FORK], &text);
    if (conversion != NOT_CONVERTED)
        retype_text(self, incoming);

    struct metadata typed;
    if (!settle_types(self, incoming, name, &typed))
        return false;
    if (conversion == NOT_CONVERTED)
        return leave_unconverted(self, own, &typed);

    bool keeps_bytes = !converter_for(&typed) || converter_for(&typed) == converter_for(own);
    if (keeps_bytes)
        return true;

    if (conversion == CONVERTED_READ_ONLY)
        import_remark(self, "its listing does not hold all of this program");
    return encode(self, incoming, &typed, buffer_span(&text), NO_SPAN);
}

bool import_prepare(struct importer *self, struct incoming *incoming, const char *name,
                    struct node *replaced)
{
    struct metadata typed;

    if (!self->options->convert)
        return settle_types(self, incoming, name, &typed);
    if (incoming->native)
        return convert_native_text(self, incoming, name);
    return convert_host_text(self, incoming, name, replaced);
}
