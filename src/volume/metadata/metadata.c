#include "volume/metadata/metadata.h"

#include "base/charset.h"

#define PRODOS_CREATOR SPAN_OF_TEXT("pdos")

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

bool metadata_pascal_type_maps(unsigned pascal_type)
{
    return pascal_type == 1 || pascal_type == 2 || pascal_type == 3 || pascal_type == 5 ||
           pascal_type == 8;
}

static bool set_prodos_type(struct metadata *metadata, uint64_t type, uint16_t aux_type)
{
    metadata->prodos_type = (uint8_t)type;
    metadata->aux_type = aux_type;
    metadata->known |= KNOWN_PRODOS_TYPE;
    return true;
}

static bool prodos_from_finder(struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);
    for (size_t i = 0; i < COUNT(NAMED_CODES); i++)
        if (span_has(info, FINDER_TYPE, span_of_string(NAMED_CODES[i].code)))
            return set_prodos_type(metadata, NAMED_CODES[i].type, NAMED_CODES[i].aux_type);
    if (!span_has(info, FINDER_CREATOR, PRODOS_CREATOR))
        return false;
    if (get_u8(info, FINDER_TYPE) == 'p')
        return set_prodos_type(metadata, get_u8(info, 1), get_be16(info, 2));
    uint64_t type; /* an older form: two hexadecimal digits and two spaces */
    return span_has(info, 2, SPAN_OF_TEXT("  ")) && parse_hex((char *)info.data, 2, &type) &&
           set_prodos_type(metadata, type, 0);
}

static void finder_from_prodos(struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);
    span_clear(info);
    put_u8(info, FINDER_TYPE, 'p');
    put_u8(info, 1, metadata->prodos_type);
    put_be16(info, 2, metadata->aux_type);
    span_put(info, FINDER_CREATOR, PRODOS_CREATOR);
    for (size_t i = 0; i < COUNT(NAMED_CODES); i++)
        if (NAMED_CODES[i].written && NAMED_CODES[i].type == metadata->prodos_type &&
            NAMED_CODES[i].aux_type == metadata->aux_type)
            span_put(info, FINDER_TYPE, span_of_string(NAMED_CODES[i].code));
    metadata->known |= KNOWN_FINDER_INFO;
}

static void derive_types(struct metadata *all)
{
    if (!(all->known & KNOWN_PRODOS_TYPE) && all->known & KNOWN_PASCAL_TYPE)
        set_prodos_type(all, metadata_pascal_type_maps(all->pascal_type) ? all->pascal_type : 0, 0);
    if (!(all->known & KNOWN_PRODOS_TYPE) && all->known & KNOWN_FINDER_INFO)
        prodos_from_finder(all);
    if (!(all->known & KNOWN_PRODOS_TYPE))
        return;
    if (!(all->known & KNOWN_FINDER_INFO) || span_is_zero(SPAN(all->finder_info)))
        finder_from_prodos(all);
    if (!(all->known & KNOWN_PASCAL_TYPE))
        all->pascal_type =
            metadata_pascal_type_maps(all->prodos_type) ? all->prodos_type : PASCAL_DATA;
    all->known |= KNOWN_PASCAL_TYPE;
}

struct metadata metadata_derive(const struct metadata *metadata, unsigned wanted)
{
    struct metadata all = *metadata;
    if (wanted & KNOWN_TYPES)
        derive_types(&all);
    if ((all.known & (KNOWN_ACCESS | KNOWN_LOCK)) == KNOWN_ACCESS)
        all.locked = !(all.access & ACCESS_WRITABLE);
    if ((all.known & (KNOWN_ACCESS | KNOWN_LOCK)) == KNOWN_LOCK)
        all.access = all.locked ? ACCESS_DEFAULT & ~ACCESS_UNLOCKED : ACCESS_DEFAULT;
    if (all.known & (KNOWN_ACCESS | KNOWN_LOCK))
        all.known |= KNOWN_ACCESS | KNOWN_LOCK;

    struct metadata result = *metadata;
    metadata_merge(&result, &all, wanted);
    return result;
}

bool metadata_finder_info_is_redundant(const struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);
    struct metadata implied = *metadata;
    if (span_is_zero(info))
        return true;
    return span_has(info, FINDER_CREATOR, PRODOS_CREATOR) &&
           span_is_zero(span_from(info, FINDER_CREATOR + FINDER_CODE_SIZE)) &&
           prodos_from_finder(&implied) && implied.prodos_type == metadata->prodos_type &&
           (implied.aux_type == metadata->aux_type || get_u8(info, FINDER_TYPE) != 'p');
}

bool metadata_equal(const struct metadata *a, const struct metadata *b)
{
    return a->known == b->known && a->created == b->created && a->modified == b->modified &&
           a->prodos_type == b->prodos_type && a->aux_type == b->aux_type &&
           a->pascal_type == b->pascal_type && a->access == b->access && a->locked == b->locked &&
           span_equal(SPAN(a->finder_info), SPAN(b->finder_info));
}
