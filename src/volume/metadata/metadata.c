#include "volume/metadata/metadata.h"

#include "base/charset.h"

#define PRODOS_CREATOR SPAN_OF_TEXT("pdos")

enum {
    CODE_MARK = 'p',
    CODE_TYPE = FINDER_TYPE + 1,
    CODE_AUX_TYPE = FINDER_TYPE + 2,
};

enum { PASCAL_FOTO = 7 };

/* The Pascal types that ProDOS has too. */
static const struct {
    uint8_t pascal, prodos;
} SHARED_TYPES[] = {
    {PASCAL_BAD, 0x01},  {PASCAL_CODE, 0x02}, {PASCAL_TEXT, 0x03},
    {PASCAL_DATA, 0x05}, {PASCAL_FOTO, 0x08},
};

/* Apple's convention gives a ProDOS file the creator "pdos" and a type of 'p', the ProDOS type
 * and the aux type. These have names of their own, which are written only when nothing is lost. */
static const struct {
    char code[FINDER_CODE_SIZE + 1];
    uint8_t type;
    uint16_t aux_type;
    bool written;
} NAMED_CODES[] = {
    {"TEXT", PRODOS_TXT, 0, true}, {"BINA", 0x00, 0, true},  {"PSYS", PRODOS_SYS, 0, true},
    {"PS16", 0xB3, 0, true},       {"MIDI", 0xD7, 0, false}, {"AIFF", 0xD8, 0, false},
    {"AIFC", 0xD8, 1, false},
};

void metadata_merge(struct metadata *into, const struct metadata *from, unsigned wanted)
{
    unsigned fields = from->known & wanted;

    if (fields & KNOWN_PRODOS_TYPE) {
        into->prodos_type = from->prodos_type;
        into->aux_type = from->aux_type;
    }
    if (fields & KNOWN_PASCAL_TYPE)
        into->pascal_type = from->pascal_type;
    if (fields & KNOWN_FINDER_INFO)
        span_put(SPAN(into->finder_info), 0, SPAN(from->finder_info));
    if (fields & KNOWN_ACCESS)
        into->access = from->access;
    if (fields & KNOWN_LOCK)
        into->locked = from->locked;
    if (fields & KNOWN_CREATED)
        into->created = from->created;
    if (fields & KNOWN_MODIFIED)
        into->modified = from->modified;

    into->known |= fields;
}

/* 0, which is no type, if ProDOS has none like it. */
static uint8_t prodos_type_for(unsigned pascal_type)
{
    for (size_t i = 0; i < COUNT(SHARED_TYPES); i++)
        if (SHARED_TYPES[i].pascal == pascal_type)
            return SHARED_TYPES[i].prodos;
    return 0;
}

static uint8_t pascal_type_for(unsigned prodos_type)
{
    for (size_t i = 0; i < COUNT(SHARED_TYPES); i++)
        if (SHARED_TYPES[i].prodos == prodos_type)
            return SHARED_TYPES[i].pascal;
    return PASCAL_DATA;
}

bool metadata_pascal_type_maps(unsigned pascal_type)
{
    return prodos_type_for(pascal_type) != 0;
}

static void set_prodos_type(struct metadata *metadata, uint8_t type, uint16_t aux_type)
{
    metadata->prodos_type = type;
    metadata->aux_type = aux_type;
    metadata->known |= KNOWN_PRODOS_TYPE;
}

/* Returns false, and changes nothing, if the Finder's type stands for no ProDOS type. */
static bool prodos_from_finder(struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);
    for (size_t i = 0; i < COUNT(NAMED_CODES); i++) {
        if (span_has(info, FINDER_TYPE, span_of_string(NAMED_CODES[i].code))) {
            set_prodos_type(metadata, NAMED_CODES[i].type, NAMED_CODES[i].aux_type);
            return true;
        }
    }

    if (!span_has(info, FINDER_CREATOR, PRODOS_CREATOR))
        return false;
    if (get_u8(info, FINDER_TYPE) == CODE_MARK) {
        set_prodos_type(metadata, get_u8(info, CODE_TYPE), get_be16(info, CODE_AUX_TYPE));
        return true;
    }

    /* An older form: two hexadecimal digits and two spaces. */
    uint64_t type;
    if (!span_has(info, 2, SPAN_OF_TEXT("  ")) || !parse_hex((char *)info.data, 2, &type))
        return false;

    set_prodos_type(metadata, (uint8_t)type, 0);
    return true;
}

static void finder_from_prodos(struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);
    span_clear(info);
    put_u8(info, FINDER_TYPE, CODE_MARK);
    put_u8(info, CODE_TYPE, metadata->prodos_type);
    put_be16(info, CODE_AUX_TYPE, metadata->aux_type);
    span_put(info, FINDER_CREATOR, PRODOS_CREATOR);
    metadata->known |= KNOWN_FINDER_INFO;

    for (size_t i = 0; i < COUNT(NAMED_CODES); i++) {
        bool is_exact = NAMED_CODES[i].type == metadata->prodos_type &&
                        NAMED_CODES[i].aux_type == metadata->aux_type;
        if (is_exact && NAMED_CODES[i].written)
            span_put(info, FINDER_TYPE, span_of_string(NAMED_CODES[i].code));
    }
}

static bool knows(const struct metadata *metadata, enum known field)
{
    return metadata->known & field;
}

/* The ProDOS type is the go-between: it is found first, and the others follow from it. */
static void derive_types(struct metadata *all)
{
    if (!knows(all, KNOWN_PRODOS_TYPE) && knows(all, KNOWN_PASCAL_TYPE))
        set_prodos_type(all, prodos_type_for(all->pascal_type), 0);
    if (!knows(all, KNOWN_PRODOS_TYPE) && knows(all, KNOWN_FINDER_INFO))
        prodos_from_finder(all);
    if (!knows(all, KNOWN_PRODOS_TYPE))
        return;

    if (!knows(all, KNOWN_FINDER_INFO) || span_is_zero(SPAN(all->finder_info)))
        finder_from_prodos(all);

    if (!knows(all, KNOWN_PASCAL_TYPE)) {
        all->pascal_type = pascal_type_for(all->prodos_type);
        all->known |= KNOWN_PASCAL_TYPE;
    }
}

static void derive_lock_and_access(struct metadata *all)
{
    if (!knows(all, KNOWN_ACCESS) && !knows(all, KNOWN_LOCK))
        return;

    if (!knows(all, KNOWN_LOCK))
        all->locked = !(all->access & ACCESS_WRITABLE);
    if (!knows(all, KNOWN_ACCESS))
        all->access = all->locked ? ACCESS_DEFAULT & ~ACCESS_UNLOCKED : ACCESS_DEFAULT;
    all->known |= KNOWN_ACCESS | KNOWN_LOCK;
}

struct metadata metadata_derive(const struct metadata *metadata, unsigned wanted)
{
    struct metadata all = *metadata;
    if (wanted & KNOWN_TYPES)
        derive_types(&all);
    derive_lock_and_access(&all);

    struct metadata result = *metadata;
    metadata_merge(&result, &all, wanted);
    return result;
}

bool metadata_finder_info_is_redundant(const struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);
    if (span_is_zero(info))
        return true;

    bool has_only_codes = span_is_zero(span_from(info, FINDER_CREATOR + FINDER_CODE_SIZE));
    if (!has_only_codes || !span_has(info, FINDER_CREATOR, PRODOS_CREATOR))
        return false;

    struct metadata implied = *metadata;
    if (!prodos_from_finder(&implied) || implied.prodos_type != metadata->prodos_type)
        return false;

    bool holds_aux_type = get_u8(info, FINDER_TYPE) == CODE_MARK;
    return !holds_aux_type || implied.aux_type == metadata->aux_type;
}

static enum encoding named_encoding(const struct metadata *metadata)
{
    unsigned script = metadata->finder_info[FINDER_SCRIPT];
    if (!knows(metadata, KNOWN_FINDER_INFO) || script < SCRIPT_IS_NAMED)
        return ENCODING_DEFAULT;
    return encoding_of_script(script - SCRIPT_IS_NAMED);
}

enum encoding metadata_encoding(const struct metadata *metadata)
{
    if (metadata->encoding == ENCODING_ROMAN)
        return ENCODING_ROMAN;

    enum encoding named = named_encoding(metadata);
    return named != ENCODING_DEFAULT ? named : metadata->encoding;
}

void metadata_name_script(struct metadata *metadata, struct span name, enum encoding encoding)
{
    /* Neither says what the bytes mean: the user has asked for one, and the other is a last resort.
     */
    bool shows_bytes = encoding == ENCODING_ROMAN || encoding == ENCODING_ESCAPES;
    if (shows_bytes || is_ascii(name) || named_encoding(metadata) == encoding)
        return;

    unsigned script = encoding_script(encoding);
    if (script && encoding_defines(encoding, name)) {
        metadata->finder_info[FINDER_SCRIPT] = (uint8_t)(SCRIPT_IS_NAMED | script);
        metadata->known |= KNOWN_FINDER_INFO;
    } else if (named_encoding(metadata) != ENCODING_DEFAULT) {
        metadata->finder_info[FINDER_SCRIPT] = 0;
    }
}

bool metadata_equal(const struct metadata *a, const struct metadata *b)
{
    if (a->known != b->known)
        return false;
    if (a->created != b->created || a->modified != b->modified)
        return false;
    if (a->access != b->access || a->locked != b->locked)
        return false;
    if (a->prodos_type != b->prodos_type || a->aux_type != b->aux_type)
        return false;
    return a->pascal_type == b->pascal_type &&
           span_equal(SPAN(a->finder_info), SPAN(b->finder_info));
}
