#include "transfer/type_request.h"

#include "base/charset.h"
#include "volume/metadata/type_names.h"

static bool apply_creator(const char *creator, struct metadata *metadata, struct error *error)
{
    if (!finder_code_parse(creator, metadata->finder_info + FINDER_CREATOR))
        return fail(error, EINVAL, "'%s' is not a creator; give four characters", creator);

    metadata->known |= KNOWN_FINDER_INFO;
    return true;
}

static bool apply_aux_type(const char *aux_type, struct metadata *metadata, struct error *error)
{
    uint64_t number;
    if (!parse_number(aux_type, UINT16_MAX, &number))
        return fail(error, EINVAL, "'%s' is not an aux type; give $0000 to $FFFF", aux_type);

    metadata->aux_type = (uint16_t)number;
    metadata->known |= KNOWN_PRODOS_TYPE;
    return true;
}

bool type_request_apply(const struct type_request *request, const struct filesystem *filesystem,
                        struct metadata *metadata, struct error *error)
{
    const struct type_rule *rule = &filesystem->types;
    struct metadata present = *metadata;
    *metadata = metadata_derive(&present, KNOWN_PRODOS_TYPE);

    bool has_aux_type = !rule->lacks_aux_type && (metadata->known & KNOWN_PRODOS_TYPE);
    if (request->aux_type && !request->type && !has_aux_type)
        return fail(error, EINVAL, "only a file with a ProDOS type has an aux type");

    metadata->known = 0;
    if (request->creator && !apply_creator(request->creator, metadata, error))
        return false;
    if (request->type && !rule->parse(request->type, metadata))
        return fail(error, EINVAL, "'%s' is not a type; %s", request->type, rule->advice);
    if (request->aux_type && !apply_aux_type(request->aux_type, metadata, error))
        return false;
    return true;
}

void type_request_compare(const struct type_request *request, const struct node *node,
                          struct unmet_types *unmet)
{
    struct metadata held =
        metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE | KNOWN_FINDER_INFO);

    uint64_t aux_type;
    bool wants_aux_type =
        request->aux_type && parse_number(request->aux_type, UINT16_MAX, &aux_type);
    if (wants_aux_type && held.aux_type != aux_type)
        unmet->aux_type = true;

    uint8_t creator[FINDER_CODE_SIZE];
    bool wants_creator = request->creator && finder_code_parse(request->creator, creator);
    if (wants_creator && !span_has(SPAN(held.finder_info), FINDER_CREATOR, SPAN(creator)))
        unmet->creator = true;
}
