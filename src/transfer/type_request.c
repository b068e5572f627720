#include "transfer/type_request.h"

#include "base/charset.h"
#include "volume/metadata/type_names.h"

bool type_request_apply(const struct type_request *request, const struct filesystem *filesystem,
                        struct metadata *metadata, struct error *error)
{
    struct metadata present = *metadata;
    *metadata = metadata_derive(&present, KNOWN_PRODOS_TYPE);
    if (request->aux_type && !request->type &&
        (filesystem->types.lacks_aux_type || !(metadata->known & KNOWN_PRODOS_TYPE)))
        return fail(error, EINVAL, "only a file with a ProDOS type has an aux type");
    metadata->known = request->creator ? KNOWN_FINDER_INFO : 0;
    if (request->creator &&
        !finder_code_parse(request->creator, metadata->finder_info + FINDER_CREATOR))
        return fail(error, EINVAL, "'%s' is not a creator; give four characters", request->creator);
    if (request->type && !filesystem->types.parse(request->type, metadata))
        return fail(error, EINVAL, "'%s' is not a type; %s", request->type,
                    filesystem->types.advice);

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

void type_request_compare(const struct type_request *request, const struct node *node,
                          struct unmet_types *unmet)
{
    struct metadata held =
        metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE | KNOWN_FINDER_INFO);
    uint8_t creator[FINDER_CODE_SIZE];
    uint64_t aux_type;

    if (request->aux_type && parse_number(request->aux_type, UINT16_MAX, &aux_type))
        unmet->aux_type |= held.aux_type != aux_type;
    if (request->creator && finder_code_parse(request->creator, creator))
        unmet->creator |= !span_has(SPAN(held.finder_info), FINDER_CREATOR, SPAN(creator));
}
