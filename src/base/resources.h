/* The resources in a fork of a Macintosh or of a IIgs. */
#pragma once

#include "base/span.h"

struct resource {
    uint32_t type; /* four characters on a Macintosh, and a number on a IIgs */
    int64_t id;
    uint32_t size;
    struct span body; /* shorter than that if the fork is cut short */
    struct span name;
    bool has_name;
    bool is_damaged; /* its body or its name passes the end of the fork */
};

/* A walk through a fork. Start with only `fork` set. */
struct resources {
    struct span fork;
    size_t taken;   /* how many resources have been given */
    size_t type;    /* the index of the Macintosh type in hand */
    size_t in_type; /* how many of that type have been given */
};

/* Whether a fork is laid out as on a IIgs, and not as on a Macintosh. */
bool resources_are_of_a_iigs(struct span fork);

/* Gives the next resource, whose spans point into the fork. False after the last. */
bool resources_next(struct resources *resources, struct resource *resource);

/* Four characters as a Macintosh type. */
static inline uint32_t resource_type(const char *code)
{
    return get_be32(span_of(code, 4), 0);
}
