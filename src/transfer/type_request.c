#include "transfer/type_request.h"

#include "base/charset.h"
#include "volume/type_names.h"

static bool apply_type(const char *text, unsigned native_type, struct metadata *metadata)
{
    if (native_type == KNOWN_PASCAL_TYPE && pascal_type_parse(text, &metadata->pascal_type)) {
        metadata->known |= KNOWN_PASCAL_TYPE;
        return true;
    }
    uint64_t number;
    bool is_code =
        native_type == KNOWN_FINDER_INFO &&
        (strlen(text) > 8 || (strlen(text) == FINDER_CODE_SIZE &&
                              (text[1] != 'x' || !parse_number(text, UINT8_MAX, &number))));
    if (!is_code && prodos_type_parse(text, &metadata->prodos_type)) {
        metadata->known |= KNOWN_PRODOS_TYPE;
        return true;
    }
    /* On ProDOS a Mac type makes a file extended, so a slip of the finger must not be one. */
    if (native_type != KNOWN_FINDER_INFO && !(metadata->known & KNOWN_FINDER_INFO))
        return false;
    metadata->known |= KNOWN_FINDER_INFO;
    return finder_code_parse(text, metadata->finder_info + FINDER_TYPE);
}

static const char *type_advice(unsigned native_type)
{
    if (native_type == KNOWN_PASCAL_TYPE)
        return "give a Pascal type, such as text, code or data";
    return native_type == KNOWN_FINDER_INFO ? "give four characters, such as TEXT"
                                            : "give $00 to $FF, or a name such as BIN";
}

bool type_request_apply(const struct type_request *request, const struct filesystem *filesystem,
                        struct metadata *metadata, struct error *error)
{
    struct metadata present = *metadata;
    *metadata = metadata_derive(&present, KNOWN_PRODOS_TYPE);
    if (request->aux_type && !request->type &&
        (filesystem->native_type == KNOWN_PASCAL_TYPE || !(metadata->known & KNOWN_PRODOS_TYPE)))
        return fail(error, EINVAL, "only a file with a ProDOS type has an aux type");
    metadata->known = request->creator ? KNOWN_FINDER_INFO : 0;
    if (request->creator &&
        !finder_code_parse(request->creator, metadata->finder_info + FINDER_CREATOR))
        return fail(error, EINVAL, "'%s' is not a creator; give four characters", request->creator);
    if (request->type && !apply_type(request->type, filesystem->native_type, metadata))
        return fail(error, EINVAL, "'%s' is not a type; %s", request->type,
                    type_advice(filesystem->native_type));

    uint64_t number;
    if (request->aux_type && !parse_number(request->aux_type, UINT16_MAX, &number))
        return fail(error, EINVAL, "'%s' is not an aux type; give $0000 to $FFFF",
                    request->aux_type);
    if (request->aux_type) {
        metadata->aux_type = (uint16_t)number;
        metadata->known |= KNOWN_PRODOS_TYPE;
    }
    return true;
}
