/* File types as people read and write them. */
#pragma once

#include "volume/metadata/metadata.h"

enum { TYPE_TEXT_SIZE = 16 };

/* "BIN", or NULL if the type has no name. */
const char *prodos_type_name(unsigned type);

/* The name, or "$2A". */
void prodos_type_format(unsigned type, char text[TYPE_TEXT_SIZE]);

/* "text", or the number. */
void pascal_type_format(unsigned type, char text[TYPE_TEXT_SIZE]);

/* A Mac type or creator: "APPL", or "0x" and eight digits if it is not printable. */
void finder_code_format(const uint8_t code[FINDER_CODE_SIZE], char text[TYPE_TEXT_SIZE]);

/* Each takes a name, in any case, or a number. */
bool prodos_type_parse(const char *text, uint8_t *type);
bool pascal_type_parse(const char *text, uint8_t *type);

/* Takes one to four characters, padded with spaces, or the hexadecimal form. */
bool finder_code_parse(const char *text, uint8_t code[FINDER_CODE_SIZE]);

/* "T" to "BB", for a ProDOS type that stands for one of DOS's. Any other has no letters. */
const char *dos_type_letters(unsigned prodos_type);
bool dos_type_parse(const char *text, uint8_t *prodos_type);

/* Parsers for a `struct type_rule`. The second also takes a ProDOS type. */
bool type_parse_prodos(const char *text, struct metadata *metadata);
bool type_parse_mac(const char *text, struct metadata *metadata);
