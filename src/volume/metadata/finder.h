/* What the Macintosh file systems share. */
#pragma once

#include "volume/metadata/type_names.h"
#include "volume/volume.h"

/* The value of a `struct type_rule`. */
#define FINDER_TYPE_RULE                                                      \
    {                                                                         \
        .stored = KNOWN_FINDER_INFO, .parse = type_parse_mac,                 \
        .advice = "give four characters, such as TEXT", .text_ending = ".txt" \
    }

/* Any byte but a colon. */
bool finder_allows(uint8_t byte, size_t index);

/* A well-known ending, such as ".txt" or ".sit", gives a type and a creator. Others give none. */
void finder_default_type(const char *name, struct metadata *metadata);

/* Appends a heading, a line for each file and the totals, after the Finder's list view. */
void finder_print_heading(const struct volume *volume, struct buffer *text);
void finder_print_line(const struct node *node, struct buffer *text);
void finder_print_totals(const struct volume *volume, size_t items, struct buffer *text);
